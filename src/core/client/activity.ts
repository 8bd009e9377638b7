// What the other sessions of a server are doing.

import type { Name } from '../sql/cursor.ts';
import type { Secrets } from './secrets.ts';
import type { ServerInfo } from './server-info.ts';
import type { Session } from './session.ts';

/** A session that is in the way. What this account may not see is absent. */
export interface OtherSession {
  id: string;
  account?: string;
  /** The age of its transaction, or else of its statement. */
  seconds?: number;
  /** Its last one, which may still be `running`. */
  statement?: string;
  running: boolean;
  /** If not, the server does not say who holds the lock, and this is only a transaction that is open. */
  certain: boolean;
}

/**
 * Each list holds ways to ask, the best first: a server or an account may lack some. A row is a JSON array of the fields
 * of an `OtherSession`, as strings.
 */
export interface Activity {
  /** The sessions that this connection is waiting for. */
  blockers(info: ServerInfo): string[];
  /** The sessions with a lock on the table. */
  holders(table: Name): string[];
  /** The sessions that keep the run's lock. */
  lockHolders(info: ServerInfo): string[];
  /** Prints about how many rows it has, and on a second line its bytes, if those are known. */
  size(table: Name): string;
}

const LONGEST_STATEMENT = 200;

export function describeSession({ id, account, seconds, statement, running, certain }: OtherSession): string {
  const facts = [account, seconds !== undefined && `for ${seconds} s`].filter(Boolean).join(', ');
  const doing = statement ? `${running ? 'is running' : 'is idle after'}: ${statement}` : 'shows no statement';
  return `${certain ? '' : 'perhaps '}session ${id}${facts && ` (${facts})`}, which ${doing}`;
}

/** A line for each, to go below a message. */
export function inTheWay(sessions: OtherSession[] = [], indent = '  '): string {
  return sessions.map((each) => `\n${indent}in the way: ${describeSession(each)}`).join('');
}

/** Asks on a connection of its own, and never fails: this only makes messages better. */
export class Lookout {
  private session?: Session;
  private readonly refused = new Set<string>();

  constructor(private readonly connections: { open(): Promise<Session>; release(session: Session): Promise<void> }) {}

  async find(ways: string[]): Promise<OtherSession[]> {
    for (const sql of ways.filter((each) => !this.refused.has(each))) {
      try {
        this.session ??= await this.connections.open();
        const { secrets } = this.session.target;
        const rows = await this.session.query(sql, 'look at other sessions', { timeout: 5 });
        if (rows) return rows.split('\n').map((row) => readOtherSession(row, secrets));
      } catch {
        this.refused.add(sql);
        await this.close();
      }
    }
    return [];
  }

  async close(): Promise<void> {
    const { session } = this;
    this.session = undefined;
    if (session) await this.connections.release(session);
  }
}

function readOtherSession(row: string, secrets: Secrets): OtherSession {
  const [id, account, seconds, statement, running, certain]: (string | null)[] = JSON.parse(row);
  const line = secrets
    .maskSql(statement ?? '')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  return {
    id: `${id}`,
    account: account || undefined,
    seconds: seconds ? Math.max(Math.round(Number(seconds)), 0) : undefined,
    statement: (line.length > LONGEST_STATEMENT ? `${line.slice(0, LONGEST_STATEMENT)}...` : line) || undefined,
    running: running === '1',
    certain: certain === '1',
  };
}
