// Follows a section's statements, and says where row security is to be switched off and back.
import { ownSwitchIn, POLICIES_AS_BEFORE, switchFor } from '../sql/row-security.ts';
import type { Statement } from '../sql/statement.ts';
import type { Syntax } from '../sql/syntax.ts';

/** psql would count our switch instead. */
const READS_LAST_COUNT = /:'?ROW_COUNT\b/;

export class PolicySwitch {
  /** Our last switch, unless a statement since may have undone it. */
  private current?: string = POLICIES_AS_BEFORE;
  private hasSwitched = false;
  /** The file has switched it for one transaction. */
  private isLocal = false;
  private terminator = ';';

  /** `isLeftToFile` is true once the section has switched it itself. */
  constructor(
    private readonly syntax: Syntax,
    public isLeftToFile = false,
  ) {}

  /** What goes before the next statement, on its line. */
  before(statement: Statement, sql: string): string {
    const switched = ownSwitchIn(sql);
    if (switched === 'no more' || (statement.control && this.isLocal)) this.isLeftToFile = false;
    if (this.isLeftToFile || READS_LAST_COUNT.test(sql)) return '';
    const { kind, commands } = statement;
    this.isLocal = switched === 'transaction';
    this.isLeftToFile = this.isLocal || switched === 'session';
    const own = this.isLeftToFile ? undefined : switchFor(statement, sql, this.syntax);
    // These meet no policy, and a command may belong to the statement before it.
    const isAside = !own && !this.isLeftToFile && (kind === 'transaction' || kind === 'session' || kind === 'client');
    const wanted = own ?? POLICIES_AS_BEFORE;
    const isDue = !isAside && wanted !== this.current && (!!own || this.hasSwitched);
    const text = isDue ? `${wanted}${this.terminator} ` : '';
    this.current = isAside || commands.length > 0 ? undefined : wanted;
    this.hasSwitched ||= !!own;
    // Statements that psql sends as one must stay so.
    this.terminator = sql.endsWith('\\;') ? ' \\;' : ';';
    return text;
  }

  get ending(): string {
    return this.hasSwitched && this.current !== POLICIES_AS_BEFORE ? `${POLICIES_AS_BEFORE};\n` : '';
  }
}
