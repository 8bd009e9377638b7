// Whether two connections lead to one database. No server is asked, so a host with two names counts as two.

import { basename } from 'node:path';
import { shellWord } from '../names.ts';
import type { Environment, Location } from './driver.ts';
import type { KnownTarget } from './target.ts';

const THIS_MACHINE = /^(?:|localhost|127\.0\.0\.1|::1|0\.0\.0\.0)$/;
/** These start their client on another machine, or in a container. */
const ELSEWHERE = /^(?:ssh|docker(?:-compose)?|podman|nerdctl|kubectl|oc|lxc|incus|vagrant)$/;

export interface Whereabouts extends Location {
  dialect: string;
}

export function whereIs(target: KnownTarget, env: Environment = process.env): Whereabouts[] {
  const { driver, syntax, command, wrapper = [], args } = target;
  if (!driver) return [{ dialect: syntax.name, database: [command, ...wrapper, ...args].join(' ') }];
  const afterClient = wrapper.findLastIndex((word) => driver.connector.commands.includes(basename(word))) + 1;
  const route = [command, ...wrapper.slice(0, afterClient || undefined)];
  const isElsewhere = route.some((word) => ELSEWHERE.test(basename(word)));
  const assigned = route.flatMap((word) => (/^\w+=/.test(word) ? [word.split(/=(.*)/s, 2)] : []));
  const ownArgs = [...(afterClient > 0 ? wrapper.slice(afterClient) : []), ...args];
  return driver.urls.locate(ownArgs, { ...env, ...Object.fromEntries(assigned) }).map(({ host = '', ...rest }) => {
    const name = host.toLowerCase().replace(/\.$/, '');
    const machine = isElsewhere ? route.join(' ') : '';
    return { ...rest, dialect: syntax.name, host: THIS_MACHINE.test(name) ? machine : name };
  });
}

/** `inDoubt` is the answer where one of them does not say which port it has. */
export function overlap(some: Whereabouts[], others: Whereabouts[], inDoubt = false): boolean {
  const isSame = (a: Whereabouts, b: Whereabouts): boolean =>
    (['dialect', 'host', 'database'] as const).every((part) => a[part] === b[part]) &&
    (Number(a.port ?? 0) === Number(b.port ?? 0) || (inDoubt && !(a.port && b.port))) &&
    (!a.socket || !b.socket || a.socket === b.socket);
  return some.some((a) => others.some((b) => isSame(a, b)));
}

/** The client's own variables without which it would go to another database, each as `NAME=value`. */
export function variablesLeadingTo(target: KnownTarget): string[] {
  const names = Object.keys(process.env).filter((name) => /^(?:PG|MYSQL_)/.test(name));
  const where = (env: Environment): string => JSON.stringify(whereIs(target, env));
  const leads = (name: string): boolean => where(process.env) !== where({ ...process.env, [name]: undefined });
  return names.filter(leads).map((name) => `${name}=${shellWord(process.env[name] ?? '')}`);
}
