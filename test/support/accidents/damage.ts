/** What an accident lays over a source's sound files. To mend the source is to drop it. */
export class Damage {
  /** A path's faulty file, or null if it is missing. */
  files = new Map();
  /** Mistakes in the source's definition. */
  options = {};

  constructor(source) {
    this.source = source;
  }

  /** Lets a sound day arrive, and gives the path of its first file. */
  arrive() {
    this.source.newDay();
    return this.source.pathsOf(this.source.today)[0];
  }

  /** A published file whose rows still count. */
  published() {
    const { source } = this;
    return source.pathsOf(source.kind === 'keyless' ? source.dice.pick(source.days()) : source.today)[0];
  }

  rowsAt = (path) => this.source.files.get(path).rows;

  /** Writes a changed form of the sound file at `path`, there or at another path. */
  write(path, change, target = path) {
    this.files.set(target, { ...this.source.files.get(path), ...change });
  }

  editFile(path, edit) {
    this.write(path, { rows: this.rowsAt(path).map(edit) });
  }

  /** Edits every row of the day that `path` belongs to. */
  editDay(path, edit) {
    for (const part of this.source.pathsOf(this.source.files.get(path).day)) this.editFile(part, edit);
  }

  remove(...paths) {
    for (const path of paths) this.files.set(path, null);
  }

  /** The files as they are in Trusted. */
  result = () => new Map([...new Map([...this.source.files, ...this.files])].filter(([, file]) => file !== null));
}
