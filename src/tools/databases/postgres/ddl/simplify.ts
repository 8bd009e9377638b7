const INDEX = /^(CREATE (?:UNIQUE )?INDEX) (\w+) ON ((?:\w+\.)?(\w+)(?: USING \w+)? \(([\w, ]+)\))/;
const FOREIGN_KEY = /^(ALTER TABLE (?:\w+\.)?(\w+) ADD) CONSTRAINT (\w+) (FOREIGN KEY \(([\w, ]+)\))/;

/** The server makes a name of the table's, the columns' and an ending. */
function isUsual(name: string, table: string, columns: string, ending: string): boolean {
  return name === [table, ...columns.split(', ').map((column) => column.replace(/ .*/, '')), ending].join('_');
}

export function simplify(sql: string): string {
  return sql
    .replace(INDEX, (whole, head, name, rest, table, columns) =>
      isUsual(name, table, columns, 'idx') ? `${head} ON ${rest}` : whole,
    )
    .replace(FOREIGN_KEY, (whole, head, table, name, rest, columns) =>
      isUsual(name, table, columns, 'fkey') ? `${head} ${rest}` : whole,
    );
}
