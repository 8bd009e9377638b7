// All that a preflight asks goes through here, so that none of it can write.

import type { Connections } from '../../core/client/connections.ts';
import type { ServerInfo } from '../../core/client/server-info.ts';
import type { Session } from '../../core/client/session.ts';
import { GomisqlError } from '../../core/errors.ts';
import { statementsOf } from '../../core/sql/statement.ts';
import { TextError } from '../../core/sql/text.ts';
import type { Forecaster } from '../catalog/forecast.ts';

/** The database did not answer a question, though it is there. */
export class NoAnswer extends Error {}

export class Reader {
  private session?: Session;
  private readonly answers = new Map<string, string>();
  /** The statements by which the Deploy has moved to another schema or role. */
  private context = '';

  constructor(
    private readonly connections: Connections,
    private readonly forecaster: Forecaster,
  ) {}

  async info(): Promise<ServerInfo> {
    this.session ??= await this.connections.open();
    return this.session.info;
  }

  get place(): string {
    return this.context;
  }

  async moveTo(context: string): Promise<void> {
    if (context !== this.context) await this.hangUp();
    this.context = context;
  }

  /** Each is a transaction of its own, so that no lock is held for longer than it runs. */
  ask = async (sql: string): Promise<string> => {
    const known = this.answers.get(this.context + sql);
    if (known !== undefined) return known;
    const { timeout, signal } = this.connections.settings;
    if (!this.isOneQuery(sql)) throw new NoAnswer('its SQL cannot be put into a query');
    await this.info();
    const script = `${this.forecaster.beginReading}${this.context}${sql}ROLLBACK;\n`;
    const { error, output } = await (this.session as Session).send(script, { timeout, keep: Number.POSITIVE_INFINITY });
    if (signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
    if (error?.kind === 'lost') throw new GomisqlError('unknown', `the connection was lost: ${error.message}`);
    if (error) {
      await this.hangUp();
      throw new NoAnswer(error.message);
    }
    this.answers.set(this.context + sql, output.text.trim());
    return output.text.trim();
  };

  answer(sql: string): Promise<string | NoAnswer> {
    return this.ask(sql).catch((error) => (error instanceof NoAnswer ? error : Promise.reject(error)));
  }

  /** Parts of it were cut from a user's statement. */
  private isOneQuery(sql: string): boolean {
    try {
      const [first, second] = statementsOf(sql, this.connections.driver.syntax);
      return (
        !!first && !second && first[0].commands.length === 0 && (first[0].onlyReads || first[0].startsWith('SHOW'))
      );
    } catch (error) {
      if (error instanceof TextError) return false;
      throw error;
    }
  }

  private async hangUp(): Promise<void> {
    if (this.session) await this.connections.release(this.session);
    this.session = undefined;
  }
}
