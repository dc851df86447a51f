import { randomUUID } from 'node:crypto';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { resultOf } from '../../cli/runs/workflow-outcome';
import { inspectTable } from '../../lake/parquet/written-table';
import { publishedRecords } from '../../lake/releases/manifest';
import { Releases } from '../../lake/releases/releases';
import { FolderStore } from '../../lake/stores/folder-store';
import { LocalServer } from '../../runtime/temporal/local-server';
import { cliIn, until } from '../support/cli';
import { allRows, filesBelow, readJson, tempFolder } from '../support/files';

const countsOf = (rows) => Object.fromEntries(Object.entries(rows).map(([name, table]) => [name, table.length]));

/** One fault's world: a lake at yesterday's release, a reader in a loop, and real servers and workers on request. */
export class Scene {
  folder = tempFolder();
  cli;
  reads = 0;
  private tornReads = [];
  private cleanUps = [() => this.cli.stopAll()];
  private isOver = false;
  private reader;
  private server;
  request;
  releases;
  client;

  /**
   * `nights` has the lake after yesterday's build, tonight's Trusted data, and the rows of a clean build of each. It may
   * name a `model`, with the `env` that finds it. Without a `release`, tonight's build is the first.
   */
  constructor(
    private nights,
    refined = path.join(tempFolder(), 'refined'),
  ) {
    cpSync(nights.refined, refined, { recursive: true });
    const { model = 'horror', env } = nights;
    this.cli = cliIn(this.folder, env);
    this.request = { model, trusted: nights.trusted, refined };
    this.releases = new Releases(new FolderStore(), refined, model);
    this.reader = this.readInALoop();
  }

  get runArguments() {
    return ['run', this.request.model, '--trusted', this.request.trusted, '--refined', this.request.refined, '--json'];
  }

  async startServer() {
    this.server = await LocalServer.start(path.join(this.folder, 'server'), { taskQueue: 'refinery', say: () => {} });
    const connection = await Connection.connect({ address: this.server.info.address });
    this.client = new Client({ connection });
    this.cleanUps.push(
      () => connection.close(),
      () => this.server.stop(),
    );
    return this.server.info;
  }

  /** A worker with a folder of its own, so that it shares only the lake. */
  async startWorker(fault) {
    const folder = tempFolder();
    const CALL_LOG = path.join(folder, 'calls');
    const env = { TEMPORAL_ADDRESS: this.server.info.address, FAULT: JSON.stringify(fault ?? null), CALL_LOG };
    const worker = cliIn(folder, { ...this.nights.env, ...env }, path.join(__dirname, 'faulty-worker.js')).start();
    this.cleanUps.push(() => worker.stop('SIGKILL'));
    await worker.prints(/Worker ready/);
    const log = () => (existsSync(CALL_LOG) ? readFileSync(CALL_LOG, 'utf8').trim().split('\n') : []);
    return { ...worker, log, struck: () => until(() => log().includes('fault'), 'the fault') };
  }

  start(more) {
    return this.client.workflow.start('buildRefinedLayer', {
      taskQueue: 'refinery',
      workflowId: randomUUID(),
      args: [{ ...this.request, ...more }],
      workflowExecutionTimeout: '60 minutes',
    });
  }

  result(handle) {
    return resultOf(handle, this.request.model);
  }

  /** Asserts that the manifest and the catalog show one night's rows, and that no reader ever saw anything else. */
  async expectShowing(night) {
    const manifest = await this.releases.find();
    const tables = publishedRecords(manifest).map(([name, table]) => [
      name,
      { location: this.releases.locate(table.path) },
    ]);
    expect(await allRows({ tables: Object.fromEntries(tables) })).toEqual(this.nights[night]);
    const catalog = readJson(this.releases.locate('_catalog.json')).tables;
    expect(catalog.map((table) => table.path).sort()).toEqual(
      publishedRecords(manifest)
        .map(([, table]) => table.path)
        .sort(),
    );
    expect((await this.releases.pointer()).history[0]).toBe(this.nights.release ?? manifest.release);
    this.expectWholeReads();
  }

  expectWholeReads() {
    expect([this.tornReads, this.reads > 0]).toEqual([[], true]);
  }

  /** Asserts that every folder of a table or of its slice index belongs to a kept release. */
  async expectNoLeftovers() {
    const manifests = await Promise.all(
      (await this.releases.pointer()).history.map((release) => this.releases.manifest(release)),
    );
    const used = manifests.flatMap((manifest) =>
      Object.values(manifest.tables).flatMap((table) => [table.path, table.slicesPath ?? []].flat()),
    );
    expect(
      filesBelow(this.releases.root).filter(
        (file) =>
          /^(dim|fato|ponte|_intermediate|_slices|_progress)/.test(file) &&
          !used.some((folder) => file.startsWith(`${folder}/`)),
      ),
    ).toEqual([]);
  }

  async end() {
    this.isOver = true;
    await this.reader;
    for (const cleanUp of this.cleanUps.reverse()) await cleanUp();
  }

  private async readInALoop() {
    const allowed = [this.nights.yesterday, this.nights.tonight].map((rows) => JSON.stringify(countsOf(rows)));
    for (; !this.isOver; this.reads++, await sleep(this.nights.readEveryMs ?? 40)) {
      const seen = await this.readOnce().catch((error) => error.message);
      if (!allowed.includes(seen)) this.tornReads.push(seen);
    }
  }

  private async readOnce() {
    const pointer = await this.releases.pointer();
    if (!pointer.release) return '{}';
    const manifest = readJson(this.releases.locate(`_releases/${pointer.release}.json`));
    const counts = {};
    for (const [name, table] of publishedRecords(manifest))
      counts[name] = (await inspectTable(this.releases.store, this.releases.locate(table.path))).rows;
    return JSON.stringify(counts);
  }
}
