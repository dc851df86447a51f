// Follows columns over many steps, and from one model into another.
import { foldName } from '../../common/names';
import type { ModelDefinition } from '../../modeling/definitions';
import type { SourceDefinition } from '../../modeling/sources';
import type { LineageKind, ModelLineage } from './lineage';
import { operandsOf, rowDecidersOf } from './source-columns';

export interface TracedModel {
  readonly model: ModelDefinition;
  readonly lineage: ModelLineage;
}

/** A column of a model's source, or of its table or view. */
export interface ColumnPlace {
  readonly model: string;
  readonly from: 'source' | 'table';
  readonly name: string;
  readonly column: string;
}

export interface ReachedColumn extends ColumnPlace {
  /** `direct` if some way between the two columns is direct at every step. */
  readonly kind: LineageKind;
}

type Steps = Map<string, ReachedColumn[]>;

const keyOf = ({ model, from, name, column }: ColumnPlace): string => JSON.stringify([model, from, name, column]);

export class LineageGraph {
  private readonly back: Steps = new Map();
  private readonly forward: Steps = new Map();
  private readonly doubts = new Map<string, string>();

  /** A source that another model publishes is followed into it, if that model is among these. */
  constructor(private readonly models: readonly TracedModel[]) {
    for (const { model, lineage } of models) {
      for (const source of model.sources) this.addSource(model.name, source);
      for (const [name, columns] of Object.entries(lineage))
        for (const [column, { inputs, unknown }] of Object.entries(columns)) {
          const place: ColumnPlace = { model: model.name, from: 'table', name, column };
          if (unknown !== undefined) this.doubts.set(keyOf(place), unknown);
          for (const input of inputs)
            this.link(
              place,
              { model: model.name, from: input.from, name: input.name, column: input.column },
              input.kind,
            );
        }
    }
  }

  /** Every column that bears on this one, nearest first. */
  upstream(start: ColumnPlace): ReachedColumn[] {
    return reach(this.back, start);
  }

  /** Every column that this one bears on, nearest first. */
  downstream(start: ColumnPlace): ReachedColumn[] {
    return reach(this.forward, start);
  }

  /** One step back from a column. */
  inputsOf(place: ColumnPlace): readonly ReachedColumn[] {
    return this.back.get(keyOf(place)) ?? [];
  }

  /** Why the step back from a column may list too much or too little. */
  unknownAt(place: ColumnPlace): string | undefined {
    return this.doubts.get(keyOf(place));
  }

  private addSource(model: string, source: SourceDefinition): void {
    const { publishedBy: owner, table = source.name } = source;
    const published = this.models.find((each) => each.model.name === owner)?.lineage[table];
    const placeOf = (column: string): ColumnPlace => ({ model, from: 'source', name: source.name, column });
    const deciders = rowDecidersOf(source);
    for (const [column, { sql, from, aliases = [] }] of Object.entries(source.columns)) {
      const place = placeOf(column);
      for (const operand of operandsOf(source, column)) this.link(place, placeOf(operand), 'direct');
      for (const decider of deciders) this.link(place, placeOf(decider), 'indirect');
      if (owner === undefined || sql !== undefined || from !== undefined) continue;
      const names = [column, ...aliases].flatMap((name) => [name, name.split('.')[0] ?? '']).map(foldName);
      const theirs = Object.keys(published ?? {}).filter((name) => names.includes(foldName(name)));
      for (const name of theirs) this.link(place, { model: owner, from: 'table', name: table, column: name }, 'direct');
      const lacking = published
        ? `${owner}.${table} has no such column`
        : `the project does not define ${owner}.${table}`;
      if (theirs.length === 0) this.doubts.set(keyOf(place), lacking);
    }
  }

  private link(output: ColumnPlace, input: ColumnPlace, kind: LineageKind): void {
    const add = (steps: Steps, from: ColumnPlace, to: ColumnPlace): void => {
      const key = keyOf(from);
      if (!steps.has(key)) steps.set(key, []);
      steps.get(key)?.push({ ...to, kind });
    };
    add(this.back, output, input);
    add(this.forward, input, output);
  }
}

function reach(steps: Steps, start: ColumnPlace): ReachedColumn[] {
  const reached = new Map<string, ReachedColumn>();
  const waiting: ReachedColumn[] = [{ ...start, kind: 'direct' }];
  for (const next of waiting) {
    const key = keyOf(next);
    const known = reached.get(key)?.kind;
    if (known === 'direct' || known === next.kind) continue;
    reached.set(key, next);
    for (const step of steps.get(key) ?? [])
      waiting.push(next.kind === 'direct' ? step : { ...step, kind: 'indirect' });
  }
  reached.delete(keyOf(start));
  return [...reached.values()];
}
