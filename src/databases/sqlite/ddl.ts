import type { DdlWriter } from '../../catalog/driver.ts';
import type { Change } from '../../catalog/model.ts';
import { syntax } from './syntax.ts';

const { identifier } = syntax;

export const ddl: DdlWriter = { undo };

function undo({ object, before, after }: Change): string | undefined {
  const { kind, table = '', name } = object;
  if (kind === 'constraint') return undefined;
  if (kind === 'column')
    return before ? undefined : `ALTER TABLE ${identifier(table)} DROP COLUMN ${identifier(name)};`;
  const drop = `DROP ${kind.toUpperCase()} ${identifier(name)};`;
  if (!before) return drop;
  return kind === 'table' ? undefined : `${after ? `${drop}\n` : ''}${before.traits.definition};`;
}
