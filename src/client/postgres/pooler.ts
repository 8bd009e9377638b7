import type { Session } from '../session.ts';
import type { Target } from '../target.ts';

/** Behind a pooler in transaction mode, two clients share a server process or one client moves between several. */
export async function detect(session: Session, connect: () => Promise<Session>): Promise<boolean> {
  const other = await connect();
  const seen = new Map([session, other].map((each) => [each, new Set<string>()]));
  for (const each of [session, other, session, session, other, other, session]) {
    seen.get(each)?.add(await each.query('SELECT pg_backend_pid();\n', 'connect'));
  }
  await other.close();
  const processes = [...seen.values()].flatMap((ids) => [...ids]);
  return processes.length !== 2 || processes[0] === processes[1];
}

export function hint({ args }: Target): string {
  const words = args.join(' ');
  const [, endpoint, domain] = /([\w-]+)-pooler(\.[\w.-]+)/.exec(words) ?? [];
  if (endpoint) return `use the direct connection: the host ${endpoint}${domain}, without -pooler`;
  if (/\b6543\b/.test(words)) return "use the direct connection, or the pooler's session mode: port 5432, not 6543";
  return 'use the direct connection to PostgreSQL, or a pool in session mode';
}
