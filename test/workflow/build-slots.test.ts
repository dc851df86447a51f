import { BuildSlots } from '../../runtime/temporal/build-slots';

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

test('a long build gives up its place, once', async () => {
  const slots = new BuildSlots(1);
  const permit = slots.tryReserveSlot();
  slots.markSlotUsed({ permit });
  const next = slots.reserveSlot({}, new AbortController().signal);
  jest.advanceTimersByTime(59_000);
  expect(slots.tryReserveSlot()).toBeNull();
  jest.advanceTimersByTime(1000);
  expect(await next).not.toBe(permit);
  slots.releaseSlot({ permit });
  expect(slots.tryReserveSlot()).toBeNull();
});
