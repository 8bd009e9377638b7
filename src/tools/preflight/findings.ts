import type { OtherSession } from '../../core/client/activity.ts';
import type { Problem } from '../../core/errors.ts';

/** Something that a pending statement would meet. */
export interface Forecast extends Problem {
  migration: string;
  about: 'rows' | 'right' | 'table' | 'lock' | 'sessions';
  /** Only `fails` stops a deploy. */
  verdict: 'fails' | 'cannot tell' | 'note';
  table?: string;
  constraint?: string;
  /** Of `rows`, how many would break the constraint. Of a `lock`, the server's estimate for the whole table. */
  rows?: number;
  bytes?: number;
  /** Lists the rows that would break the constraint. */
  query?: string;
  blocksWrites?: boolean;
  sessions?: OtherSession[];
}

/** Adds one for the statement at hand. */
export type Report = (forecast: Omit<Forecast, 'migration'>) => void;
