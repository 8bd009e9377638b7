import type { ServerInfo } from '../../core/client/server-info.ts';
import { sqlName } from '../../core/databases/lookups.ts';
import { usageError } from '../../core/errors.ts';
import { pathOf } from '../catalog/names.ts';
import type { ToolDriver } from '../databases/driver.ts';
import { type Column, namer, type Relation, type RelationOptions, readRelations } from './relations.ts';

export interface RoutinesOptions extends RelationOptions {
  /** In tables that have this column, an update or delete must give its current value. */
  versionColumn?: string;
}

const STALE = "SELECT '#FAIL: the row is stale: it was changed or deleted after it was read'";

/** A routines file with select, insert, update and delete for each table. */
export async function routines(options: RoutinesOptions = {}): Promise<string> {
  const { versionColumn, onEvent } = options;
  const { relations, driver, info } = await readRelations(options);
  const tables = relations.filter(({ object }) => object.kind === 'table');
  if (tables.length === 0) throw usageError('routines are written for tables, and these are views');
  const versionOf = ({ columns }: Relation): Column | undefined => columns.find(({ name }) => name === versionColumn);
  if (versionColumn !== undefined && !tables.some(versionOf))
    throw usageError(`none of the tables has a column named ${versionColumn}`);

  const unique = namer();
  const blocks = tables.flatMap((table) => {
    const [path, version] = [pathOf(table.object), versionOf(table)];
    const warn = (message: string): void => onEvent?.({ type: 'warning', problem: { message: `${path} ${message}` } });
    if (
      version &&
      (!/number|exact/.test(version.kind) || version.nullable || !version.writable || table.key.includes(version))
    )
      throw usageError(
        `${path}.${version.name} cannot count versions`,
        'it must be a number that is NOT NULL, and not in the key',
      );
    if (table.key.length === 0) warn('has no primary key, so it gets only an insert');
    else if (versionColumn !== undefined && !version)
      warn(`has no ${versionColumn}, so its rows are not checked for staleness`);
    const prefix = unique(path.replace(/[^\p{L}\p{N}_.]+/gu, '_'));
    return new TableRoutines(table, driver, info, version)
      .all()
      .map(([verb, body]) => `-- name: ${prefix}-${verb} [${driver.syntax.name}]\n${body};\n`);
  });
  return `-- Written by gomisql routines, and yours to change.\n\n${blocks.join('\n')}`;
}

class TableRoutines {
  private readonly variables: Map<Column, string>;
  private readonly table: string;

  constructor(
    private readonly relation: Relation,
    private readonly driver: ToolDriver,
    private readonly info: ServerInfo,
    private readonly version?: Column,
  ) {
    const unique = namer();
    this.variables = new Map(
      relation.columns.map((column) => [column, unique(column.name.replace(/\W|^(?=\d)/g, '_'))]),
    );
    this.table = sqlName(relation.object, driver.syntax);
  }

  all(): [verb: string, body: string][] {
    const { columns, key } = this.relation;
    if (key.length === 0) return [['insert', this.insert()]];
    const changed = columns.filter((column) => column.writable && !key.includes(column) && column !== this.version);
    const updates: [string, string][] = changed.length > 0 || this.version ? [['update', this.update(changed)]] : [];
    return [
      ['select', `SELECT ${columns.map(this.name).join(', ')}\nFROM ${this.table}\n${this.where(key)}`],
      ['insert', this.insert()],
      ...updates,
      ['delete', this.guarded(`DELETE FROM ${this.table}`)],
    ];
  }

  private readonly name = ({ name }: Column): string => this.driver.syntax.identifier(name);
  private readonly value = (column: Column): string => `:'${this.variables.get(column)}'`;
  private readonly equals = (column: Column): string => `${this.name(column)} = ${this.value(column)}`;

  private where(columns: Column[]): string {
    return `WHERE ${columns.map(this.equals).join(' AND ')}`;
  }

  /** SQL of several lines does not fit in a comment, so its variable must be given. */
  private defaults(columns: Column[], sqlOf: (column: Column) => string): string {
    const lines = columns.map((column) => `-- default: ${this.variables.get(column)} ${sqlOf(column)}`);
    return lines.flatMap((line) => (/^.*$/.test(line) ? [`${line}\n`] : [])).join('');
  }

  private insert(): string {
    const columns = this.relation.columns.filter(({ writable }) => writable);
    const head = this.defaults(
      columns.filter((column) => column.optional || column === this.version),
      (column) => (column.optional ? this.driver.values.defaultOf(column.object) : '1'),
    );
    const rows =
      columns.length > 0
        ? `(${columns.map(this.name).join(', ')})\nVALUES (${columns.map(this.value).join(', ')})`
        : 'DEFAULT VALUES';
    return `${head}INSERT INTO ${this.table} ${rows}${this.newKey()}`;
  }

  /** What makes an insert give the key of its row. */
  private newKey(): string {
    const { key } = this.relation;
    const names = key.map(this.name).join(', ');
    const generated = this.driver.values.generatedKey?.(this.info);
    if (key.length === 0) return '';
    if (!generated) return `\nRETURNING ${names}`;
    // A key that a default or an expression made cannot be found again.
    if (key.some(({ optional, writable, object }) => !writable || (optional && !object.notes.automatic))) return '';
    const tests = key.map((column) =>
      column.object.notes.automatic
        ? `${this.name(column)} = COALESCE(NULLIF(${this.value(column)}, 0), ${generated})`
        : this.equals(column),
    );
    return `;\nSELECT ${names} FROM ${this.table}\nWHERE ${tests.join(' AND ')}`;
  }

  private update(columns: Column[]): string {
    const version = this.version && this.name(this.version);
    const changes = [...columns.map(this.equals), ...(version ? [`${version} = ${version} + 1`] : [])];
    return this.defaults(columns, this.name) + this.guarded(`UPDATE ${this.table}\nSET ${changes.join(', ')}`);
  }

  private guarded(statement: string): string {
    const { version, relation, driver } = this;
    if (!version) return `${statement}\n${this.where(relation.key)}`;
    const where = this.where([...relation.key, version]);
    return driver.values.unlessChanged(`${statement}\n${where}`, STALE, `${this.table} ${where}`);
  }
}
