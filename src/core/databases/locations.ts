// Whether two connections lead to one database. No server is asked, so a host with two names counts as two.

import { basename } from 'node:path';
import { shellWord } from '../names.ts';
import type { Environment, Location } from './driver.ts';
import type { KnownTarget } from './target.ts';

const THIS_MACHINE = /^(?:|localhost|127\.0\.0\.1|::1|0\.0\.0\.0)$/;
/** These start their client on this machine. */
const LOCAL_WRAPPERS = /^(?:sudo|doas|runuser|env|nice|timeout)$/;

export interface Whereabouts extends Location {
  dialect: string;
}

export function whereIs(target: KnownTarget, env: Environment = process.env): Whereabouts[] {
  const { driver, syntax, command, wrapper = [], args } = target;
  if (!driver) return [{ dialect: syntax.name, database: [command, ...wrapper, ...args].join(' ') }];
  const afterClient = wrapper.findLastIndex((word) => driver.connector.commands.includes(basename(word))) + 1;
  const isElsewhere = target.wrapper && !LOCAL_WRAPPERS.test(basename(command));
  const route = isElsewhere ? [command, ...wrapper.slice(0, afterClient || undefined)] : [];
  const ownArgs = [...(afterClient > 0 ? wrapper.slice(afterClient) : []), ...args];
  return driver.urls.locate(ownArgs, env).map(({ host = '', ...rest }) => {
    const name = host.toLowerCase().replace(/\.$/, '');
    return { ...rest, dialect: syntax.name, host: [...route, THIS_MACHINE.test(name) ? '' : name].join(' ') };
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
  const leads = (name: string): boolean =>
    !overlap(whereIs(target), whereIs(target, { ...process.env, [name]: undefined }));
  return names.filter(leads).map((name) => `${name}=${shellWord(process.env[name] ?? '')}`);
}
