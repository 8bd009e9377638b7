// Follows a section's statements, and says where row security is to be switched off and back.
import { mayMeetRows, POLICIES_AS_BEFORE, POLICIES_REFUSE, switchesPoliciesOn } from '../sql/row-security.ts';
import type { Statement } from '../sql/statement.ts';
import type { Syntax } from '../sql/syntax.ts';

export class PolicySwitch {
  /** Undefined if a statement since our last switch may have undone that. */
  private isOff?: boolean = false;
  private wasOff = false;
  private terminator = ';';

  /** `isLeftToFile` is true once the section has switched it on itself. */
  constructor(
    private readonly syntax: Syntax,
    public isLeftToFile = false,
  ) {}

  /** What goes before the next statement, on its line. */
  before(statement: Statement, sql: string): string {
    const { kind, commands } = statement;
    const isOn = switchesPoliciesOn(sql);
    const mustBeOff = !this.isLeftToFile && !isOn && mayMeetRows(statement, sql, this.syntax);
    const isAsNeeded = this.isOff === mustBeOff || (!mustBeOff && (!this.wasOff || this.isLeftToFile));
    // These meet no policy, and a command may belong to the statement before it.
    const isAside = !isOn && !mustBeOff && (kind === 'transaction' || kind === 'session' || kind === 'client');
    const text = isAsNeeded || isAside ? '' : `${mustBeOff ? POLICIES_REFUSE : POLICIES_AS_BEFORE}${this.terminator} `;
    this.isOff = isAside || commands.length > 0 ? undefined : mustBeOff;
    this.wasOff ||= mustBeOff;
    this.isLeftToFile ||= isOn;
    // Statements that psql sends as one must stay so.
    this.terminator = sql.endsWith('\\;') ? ' \\;' : ';';
    return text;
  }

  get ending(): string {
    return this.wasOff && this.isOff !== false && !this.isLeftToFile ? `${POLICIES_AS_BEFORE};\n` : '';
  }
}
