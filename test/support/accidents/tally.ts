const rate = (count, total) => `${count} of ${total} (${((100 * count) / Math.max(total, 1)).toFixed(2)}%)`;

/** What the nights came to. */
export class Tally {
  nights = 0;
  ordinaryNights = 0;
  accidentNights = 0;
  warnedMendings = 0;
  emptyLakes = 0;
  events = {};
  accidents = {};
  faults = [];

  count(accident, outcome) {
    this.accidents[accident] ??= { right: 0, warned: 0, stopped: 0, missed: 0 };
    this.accidents[accident][outcome]++;
  }

  report() {
    const faults = (kind) => this.faults.filter((fault) => fault.kind === kind).length;
    const line = (counts, name) => `${counts.map((count) => String(count).padStart(8)).join('')}  ${name}`;
    return [
      `Nights: ${this.nights}`,
      `Quiet wrong nights among accident nights: ${rate(faults('quiet wrong night'), this.accidentNights)}`,
      `False alarms among ordinary nights: ${rate(faults('false alarm'), this.ordinaryNights)}`,
      `Wrong totals among ordinary nights: ${rate(faults('wrong ordinary night'), this.ordinaryNights)}`,
      `Refused by an empty lake alone: ${rate(faults('only an empty lake refuses'), this.emptyLakes)}`,
      `Mendings of published damage that warned, and are in neither rate: ${this.warnedMendings}`,
      line(['right', 'warned', 'stopped', 'missed'], 'accident'),
      ...Object.entries(this.accidents)
        .sort()
        .map(([name, outcomes]) => line(Object.values(outcomes), name)),
      line(['times'], 'ordinary event'),
      ...Object.entries(this.events).map(([name, count]) => line([count], name)),
    ].join('\n');
  }
}
