import { rmSync } from 'node:fs';
import path from 'node:path';
import { queryResult, tempFolder } from '../files';
import { columnsOf } from '../nights';
import { Damage } from './damage';
import { csvOf, writeRows } from './formats';
import { ORDINARY_EVENTS } from './ordinary-events';
import { dateOf } from './upstream';

/** Totals by city, so that no check of a grain finds what the source's guards should. */
const totalsTable = (name) => ({
  name: `${name}_totals`,
  kind: 'fact',
  grain: ['city'],
  columns: columnsOf({ city: 'string', members: 'bigint', cents: 'bigint', ids: 'bigint', days: 'bigint' }),
  sql: ({ source }) => `
    select coalesce(city, '?') as city, count(*) as members, cast(sum(amount) * 100 as bigint) as cents,
      cast(sum(id) as bigint) as ids, cast(sum(booked - date '${dateOf(0)}') as bigint) as days
    from ${source(name)} group by 1`,
});

const warningsIn = (result) => (result.notices ?? []).filter(({ level }) => level === 'warning');
const wordsOf = (notices) => notices.map(({ code, message }) => `${code}: ${message}`).join('\n');

/** One lake, night after night, with the operator who looks after it. It is of no use after its first fault. */
export class Simulation {
  request = { trusted: tempFolder(), refined: tempFolder() };
  onDisk = new Map();
  /** All that the operator has passed with `accept` and `skip`. The lake hears each only once. */
  decisions = { accept: [], skip: [] };
  story = [];
  isBroken = false;

  constructor(direct, sources, dice, tally) {
    Object.assign(this, { direct, sources, dice, tally });
  }

  damageOf = (source) => (this.damage?.source === source ? this.damage : new Damage(source));

  model = () => ({
    name: 'world',
    sources: this.sources.map((source) => source.definition(this.damageOf(source).options)),
    tables: this.sources.map(({ name }) => totalsTable(name)),
  });

  async writeTrusted() {
    const before = this.onDisk;
    this.onDisk = new Map();
    for (const source of this.sources) {
      for (const [name, file] of [...source.skipped, ...this.damageOf(source).result()]) {
        const location = path.join(this.request.trusted, source.name, name);
        if (before.get(location) !== file) await writeRows(location, source.format, file);
        this.onDisk.set(location, file);
      }
    }
    for (const location of before.keys()) if (!this.onDisk.has(location)) rmSync(location);
  }

  async night(label, decision = {}) {
    await this.writeTrusted();
    for (const [setting, value] of Object.entries(decision)) this.decisions[setting].push(value);
    const result = await this.direct.run(this.model(), { ...this.request, ...decision });
    if (result.status === 'published') this.release = result;
    const isStopped = result.status === 'failed';
    const warnings = warningsIn(result);
    const wrong = [];
    for (const source of isStopped ? [] : this.sources) {
      const rows = await queryResult(this.release, `from ${source.name}_totals`);
      const totals = rows.map((row) => Object.values(row).map(String).join(' ')).sort();
      if (totals.join() !== source.totals().join()) wrong.push({ source, totals });
    }
    this.tally.nights++;
    this.story.push(`${label} → ${[result.status, ...warnings.map(({ code }) => code)].join(', ')}`);
    if (result.error?.kind === 'unexpected') this.fault('crash', result.error.message);
    return { isStopped, warnings, wrong, error: result.error?.message };
  }

  fault(kind, detail) {
    this.isBroken = true;
    const shapes = this.sources.map(({ name, shape }) => `${name}: ${JSON.stringify(shape)}`);
    const files = [...(this.damage?.files ?? [])].map(([name, file]) =>
      file ? `${name}${file.spoil ? ', before its bytes were spoiled' : ''}\n${csvOf(file)}` : `${name} is missing`,
    );
    this.tally.faults.push({ kind, text: [kind, detail, ...shapes, ...this.story, ...files].join('\n') });
  }

  faultOfTotals(kind, { source, totals }) {
    this.fault(kind, `${source.name} has [${totals.join('; ')}], and the truth is [${source.totals().join('; ')}]`);
  }

  requireSound({ isStopped, warnings, wrong, error }) {
    this.tally.ordinaryNights++;
    if (isStopped) this.fault('false alarm', error);
    else if (wrong.length > 0) this.faultOfTotals('wrong ordinary night', wrong[0]);
    else if (warnings.length > 0) this.fault('false alarm', wordsOf(warnings));
  }

  /** The promise itself. Gives what the night came to. */
  requireHonest({ isStopped, warnings, wrong }) {
    this.tally.accidentNights++;
    if (isStopped) return 'stopped';
    const isNamed = (source) => warnings.some(({ subject }) => subject?.source === source.name);
    const unnamed = wrong.find(({ source }) => !isNamed(source));
    if (!unnamed) return isNamed(this.damage.source) ? 'warned' : 'right';
    this.faultOfTotals('quiet wrong night', unnamed);
    return 'missed';
  }

  async requireAsStrictAsEmptyLake({ isStopped }) {
    // Retained files are input that an empty lake does not have.
    const { source, files } = this.damage;
    if (isStopped || this.isBroken || (source.retain && [...files.values()].includes(null))) return;
    const decisions = Object.entries(this.decisions).filter(([, values]) => values.length > 0);
    const settings = Object.fromEntries(decisions.map(([setting, values]) => [setting, values.join(',')]));
    const result = await this.direct.run(this.model(), { ...this.request, refined: tempFolder(), ...settings });
    this.tally.emptyLakes++;
    if (result.status === 'failed') this.fault('only an empty lake refuses', result.error.message);
  }

  /** Lets something ordinary happen to each source, by preference what has happened least. */
  ordinaryEvents(sources = this.sources) {
    const { events } = this.tally;
    const happenTo = (source) => {
      const fitting = Object.keys(ORDINARY_EVENTS).filter((name) => ORDINARY_EVENTS[name].fits(source));
      const name = fitting.find((name) => !events[name]) ?? this.dice.pick(fitting);
      ORDINARY_EVENTS[name].happen(source);
      events[name] = (events[name] ?? 0) + 1;
      return `${source.name}: ${name}`;
    };
    return sources.map(happenTo).join('; ');
  }

  async firstNight() {
    this.requireSound(await this.night('the first night'));
  }

  async ordinaryNight() {
    this.requireSound(await this.night(this.ordinaryEvents()));
  }

  /** An accident, perhaps a night on which nobody acts, and the mending. */
  async suffer(name, accident, source) {
    const releaseBefore = this.release;
    this.damage = new Damage(source);
    if (accident.accepted) {
      accident.accepted(this.damage);
      const night = await this.night('a bad day is accepted', { accept: `${source.name}:${dateOf(source.today)}` });
      if (night.isStopped) return this.fault('an accept is refused', night.error);
    }
    source.replaced = [];
    accident.strike(this.damage);
    const night = await this.night(`${source.name}: ${name}`);
    const outcome = this.requireHonest(night);
    this.tally.count(name, outcome);
    if (accident.lingers || this.dice.chance(20)) await this.linger(night, outcome);
    if (!this.isBroken) await this.mend(this.release !== releaseBefore);
  }

  async linger(night, outcome) {
    await this.requireAsStrictAsEmptyLake(night);
    if (this.isBroken) return;
    const { source } = this.damage;
    if (outcome === 'stopped') {
      source.newDay();
      const next = await this.night('a sound day follows, and nothing is mended');
      this.requireHonest(next);
      return this.requireAsStrictAsEmptyLake(next);
    }
    // The damage is known, so its totals are not judged, and it must not be told again.
    const next = await this.night(this.ordinaryEvents(this.sources.filter((other) => other !== source)));
    this.requireSound({ ...next, wrong: next.wrong.filter((wrong) => wrong.source !== source) });
  }

  async mend(wasPublished) {
    const { source, files } = this.damage;
    const strays = [...files].filter(([name, file]) => file && !source.files.has(name));
    const decision = {};
    if (strays.length === 1 && this.dice.chance(50)) {
      decision.skip = `${source.name}:${strays[0][0]}`;
      source.skipped = [...source.skipped, ...strays];
    }
    // The manual's way to forget a retained file is to delete its copy too.
    const retained = path.join(this.request.refined, 'world', '_retained', source.name);
    for (const name of decision.skip ? [] : [...strays.map(([name]) => name), ...source.replaced.splice(0)])
      rmSync(path.join(retained, name), { force: true });
    this.damage = undefined;
    const night = await this.night(decision.skip ? `skip ${decision.skip}` : 'the files are mended', decision);
    // To take back published rows is a difference too, and may be told once.
    const isToldOnce = wasPublished && night.warnings.length > 0 && !night.isStopped && night.wrong.length === 0;
    if (!isToldOnce) return this.requireSound(night);
    this.tally.warnedMendings++;
    await this.ordinaryNight();
  }
}
