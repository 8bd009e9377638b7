import type { Target } from '../client/target.ts';
import { usageError } from '../errors.ts';
import type { SchemaDialect } from './dialect.ts';
import { mysql } from './mysql/dialect.ts';
import { postgres } from './postgres/dialect.ts';
import { sqlite } from './sqlite/dialect.ts';

export function schemaDialectOf({ syntax }: Target): SchemaDialect {
  const dialect = [postgres, mysql, sqlite].find((each) => each.syntax === syntax);
  if (dialect) return dialect;
  throw usageError(
    'this command must know which database the client speaks to',
    'add --dialect postgres, mysql or sqlite',
  );
}
