// What the target has, the migrations use, and none of them makes. A scratch database gets it first.
import escapeRegExp from 'escape-string-regexp';
import { withSession } from '../../core/client/connect.ts';
import { mentions, wordsOf } from '../../core/sql/mentions.ts';
import type { Prerequisite, ScratchMaker } from '../catalog/driver.ts';
import type { HostOptions } from './host.ts';
import { foreignNamesIn } from './stand-ins.ts';

export class Prerequisites {
  /** The paths of the target's tables and functions for which the databases have stand-ins. */
  readonly standIns: string[] = [];
  private readonly knownStandIns = new Map<string, [path: string, sql: string][]>();

  constructor(
    private readonly maker: ScratchMaker,
    private readonly options: HostOptions,
  ) {}

  /** Those of `all` that these texts need. */
  async neededBy(texts: string[], all: Prerequisite[]): Promise<Prerequisite[]> {
    const candidates = this.notMadeBy(texts, all);
    if (candidates.length === 0) return [];
    const onPath = new Set(wordsOf(this.options.settings.init?.text ?? ''));
    const words = new Set([...texts.flatMap(wordsOf), ...onPath]);
    const needed: Prerequisite[] = [];
    for (const prerequisite of candidates) {
      const { type, name, usedBy, sql } = prerequisite;
      if (usedBy && !usedBy.some((each) => mentions(words, each))) continue;
      const isOthers = type === 'schema' && usedBy && !mentions(onPath, name);
      const standIns = isOthers ? await this.standInsFor(foreignNamesIn(texts, name)) : [];
      needed.push({ ...prerequisite, sql: [sql, ...standIns].join('\n') });
    }
    return needed;
  }

  /** Those of `all` that a scratch database would lack after these texts. On the target's own server it has the roles. */
  notMadeBy(texts: string[], all: Prerequisite[]): Prerequisite[] {
    return all.filter((each) => (each.type !== 'role' || this.options.disposable) && !isMadeBy(texts, each));
  }

  private async standInsFor(paths: string[]): Promise<string[]> {
    const { readStandIns } = this.maker;
    const { target, host, settings } = this.options;
    if (!readStandIns || paths.length === 0) return [];
    const quiet = { ...settings, init: undefined, readsThroughPooler: true };
    const found =
      this.knownStandIns.get(`${paths}`) ??
      (await withSession(target ?? host, quiet, (session) => readStandIns(session, paths)).catch(() => []));
    this.knownStandIns.set(`${paths}`, found);
    this.standIns.push(...found.map(([path]) => path).filter((path) => !this.standIns.includes(path)));
    return found.map(([, sql]) => sql);
  }
}

/** By the text, since it may be made in the body of a DO. */
export function isMadeBy(texts: string[], { type, name }: Pick<Prerequisite, 'type' | 'name'>): boolean {
  const kind = type === 'role' ? '(?:ROLE|USER|GROUP)' : type;
  const opening = String.raw`CREATE\s+${kind}\s[\w\s]*?|ALTER\s+${kind}\s[^;]*?\sRENAME\s+TO\s+`;
  const creation = new RegExp(String.raw`\b(?:${opening})["'\x60]?\b${escapeRegExp(name)}(?!\w)`, 'i');
  return texts.some((text) => creation.test(text));
}
