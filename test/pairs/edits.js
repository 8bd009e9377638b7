// What a developer may change in a schema. Each edit returns false if it does not fit.
import { KEYS } from './schema.js';
import { TYPES } from './types.js';

const toggle = (object, field, on = true) => {
  object[field] = !object[field] && on;
};

function rename(object, name) {
  object.was ??= object.name;
  object.name = name;
}

/** Each gets the schema, one of its tables and a column of that, and the dice. */
const COMMON = {
  addColumn({ table, dice }) {
    const column = { ...dice.column(), isNew: true };
    table.columns.push({ ...column, required: column.required && column.hasDefault });
  },
  dropColumn({ table, column }) {
    if (table.columns.length < 2) return false;
    table.columns = table.columns.filter((other) => other !== column);
  },
  renameColumn: ({ column, dice }) => !column.isNew && rename(column, dice.name('c')),
  changeType({ column, dice }) {
    const others = TYPES[dice.kind].filter(({ group, sql }) => group === column.type.group && sql !== column.type.sql);
    if (others.length === 0) return false;
    column.type = dice.pick(others);
  },
  changeTypeToText({ column, dice }) {
    if (column.type.group === 'text') return false;
    column.type = TYPES[dice.kind].find(({ sql }) => sql === 'text');
  },
  changeNullability: ({ column }) => !column.isNew && toggle(column, 'required'),
  changeDefault: ({ column }) => !column.isNew && toggle(column, 'hasDefault'),
  changeIndex: ({ column }) => toggle(column, 'indexed'),
  changeUnique: ({ table }) => toggle(table, 'unique'),
  changeCheck({ table, dice }) {
    table.floor = dice.pick([false, -5, -9].filter((floor) => floor !== table.floor));
  },
  changeComputed({ table, dice }) {
    table.computed = dice.pick([false, 2, 4].filter((factor) => factor !== table.computed));
  },
  changeKey({ table, dice }) {
    table.key = dice.pick(KEYS[dice.kind].filter((key) => key !== table.key));
  },
  changeForeignKey({ table, schema: { tables }, dice }) {
    if (table === tables[0]) return false;
    if (table.parent && dice.oneIn(2)) table.onDelete = table.onDelete === 'CASCADE' ? 'SET NULL' : 'CASCADE';
    else toggle(table, 'parent', tables[0].tag);
  },
  changeView({ table, dice }) {
    table.view = table.view && dice.oneIn(3) ? false : table.view + 1;
  },
  changeTrigger({ table, dice }) {
    table.triggers = table.triggers && dice.oneIn(4) ? false : table.triggers + 1;
  },
  addTable({ schema: { tables }, dice }) {
    tables.push({ ...dice.table(tables[0]), isNew: true });
  },
  dropTable({ schema, table }) {
    if (table === schema.tables[0]) return false;
    schema.tables = schema.tables.filter((other) => other !== table);
  },
  renameTable: ({ table, dice }) => !table.isNew && rename(table, dice.name('t')),
};

function changeRoutine({ table }) {
  table.routine += 1;
}

const OWN = {
  duckdb: { changeRoutine },
  sqlite: { changeSearch: ({ table }) => toggle(table, 'searched') },
  postgres: {
    changeRoutine,
    changeRowSecurity: ({ table }) => toggle(table, 'secured'),
    changeGrant: ({ table }) => toggle(table, 'granted'),
    changeDomain({ schema, dice }) {
      schema.scale = dice.pick([0, 1]);
    },
    addLabel({ schema: { labels }, dice }) {
      labels.splice(dice.pick([0, 1, 2]), 0, dice.name('l'));
    },
  },
  mysql: {
    changeRoutine,
    moveColumns({ table }) {
      if (table.columns.length < 2) return false;
      table.columns.reverse();
    },
  },
};

/** Returns the edited copy, and the names of the edits. */
export function edit(original, dice) {
  const schema = structuredClone(original);
  const edits = { ...COMMON, ...OWN[dice.kind] };
  const names = [...Object.keys(edits), ...Array(5).fill('changeType')];
  const played = [];
  for (const count = dice.pick([1, 2, 3]); played.length < count; ) {
    const [name, table] = [dice.pick(names), dice.pick(schema.tables)];
    if (edits[name]({ schema, table, column: dice.pick(table.columns), dice }) !== false) played.push(name);
  }
  return { schema, played };
}
