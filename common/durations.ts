const MILLISECONDS_IN = { m: 60_000, h: 3_600_000, d: 86_400_000 } as const;

/** The milliseconds in `90m`, `26h` or `3d`. NaN for any other text. */
export function parseDuration(text: string): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?) ?([mhd])$/.exec(text) ?? [];
  return Number(count) * MILLISECONDS_IN[unit as keyof typeof MILLISECONDS_IN];
}

export function formatAge(milliseconds: number): string {
  const hours = milliseconds / MILLISECONDS_IN.h;
  return hours < 72 ? `${Number(hours.toFixed(1))} hours` : `${Math.floor(hours / 24)} days`;
}
