// Scratch databases that are temporary files. Their copies are kept in the user's cache folder.

import { lstatSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { withSession } from '../../core/client/connect.ts';
import type { Target } from '../../core/client/driver.ts';
import { homeFolder, temporaryFolder, writeFile } from '../../core/system/files.ts';
import type { Likeness, ScratchMaker } from '../catalog/driver.ts';
import type { HostOptions, Place, ScratchHost, Shelf } from './host.ts';

export class ScratchFiles implements ScratchHost {
  private known?: Promise<Likeness | undefined>;

  constructor(
    private readonly maker: ScratchMaker,
    private readonly options: HostOptions,
  ) {}

  likeness(): Promise<Likeness | undefined> {
    const { host, target, settings } = this.options;
    const exists = target && !host.driver?.connector.standIn?.(host);
    if (exists && this.maker.readLikeness)
      this.known ??= withSession(host, { ...settings, init: undefined }, this.maker.readLikeness).catch(
        () => undefined,
      );
    return this.known ?? Promise.resolve(undefined);
  }

  async newPlace(): Promise<Place> {
    const like = await this.likeness();
    const folder = temporaryFolder(`gomisql-scratch-${process.pid}-`);
    const name = join(folder, 'scratch.db');
    const target = { ...this.maker.inFile?.(this.options.host, name, like), isScratch: true } as Target;
    return { name, target, remove: async () => rmSync(folder, { recursive: true, force: true }) };
  }

  /** The client makes the file. */
  async create(): Promise<void> {}

  async shelf(): Promise<Shelf | undefined> {
    const { host, settings } = this.options;
    const { copies } = this.maker;
    const home = homeFolder();
    const cache = process.env.XDG_CACHE_HOME || (home && join(home, '.cache'));
    if (!copies || !cache) return undefined;
    const { name, target, remove } = await this.newPlace();
    const version = await withSession(target, { ...settings, init: undefined }, (session) =>
      session.query(copies.identity, 'read the version'),
    ).finally(remove);
    const setup = [target.args.filter((arg) => arg !== name), target.enter, target.parameters];
    return shelfIn(join(cache, 'gomisql', host.syntax.name), JSON.stringify([version, setup]));
  }

  async removeAbandoned(): Promise<number> {
    const abandoned = readdirSync(tmpdir()).filter((name) => {
      const [, pid] = /^gomisql-scratch-(\d+)-\w+$/.exec(name) ?? [];
      return pid && !isAlive(Number(pid)) && lstatSync(join(tmpdir(), name)).uid === process.getuid?.();
    });
    for (const name of abandoned) rmSync(join(tmpdir(), name), { recursive: true, force: true });
    return abandoned.length;
  }

  async close(): Promise<void> {}
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

function shelfIn(folder: string, identity: string): Shelf {
  const attempt = <T>(work: () => T): T | undefined => {
    try {
      return work();
    } catch {
      return undefined;
    }
  };
  const timeOf = (key: string): number => attempt(() => statSync(join(folder, key)).mtimeMs) ?? 0;
  return {
    identity,
    keys: async () => attempt(() => readdirSync(folder))?.sort((a, b) => timeOf(a) - timeOf(b)) ?? [],
    async save(name, key) {
      attempt(() => {
        mkdirSync(folder, { recursive: true, mode: 0o700 });
        writeFile(join(folder, key), readFileSync(name));
      });
    },
    restore: async (key, name) =>
      attempt(() => {
        writeFile(name, readFileSync(join(folder, key)));
        return true;
      }) ?? false,
    forget: async (key) => attempt(() => rmSync(join(folder, key))),
  };
}
