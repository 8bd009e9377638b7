// A project's files over time. Mostly developers write Deploys, and suggest and squash write all the rest.
import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeFiles } from '../support/gomisql.js';
import { byHand } from './by-hand.js';
import { baseline, CHANGES, HALVES, nextChange, ON_ONE_TABLE, ON_OWN_COLUMNS } from './changes.js';
import { FORMS, inForm } from './markers.js';

/** What a tracking table would run for a release: a squashed file stands for its `old` files. */
export const stepsOf = (release) => release.flatMap((file) => (file.old ? stepsOf(file.old) : file));

/** A release is a list of `{id, name, text, statements, off}`, in the order in which they were written. */
export class Project {
  releases = [];
  /** The names that some file has had. */
  used = new Set();
  namesUsedAgain = 0;

  constructor({ kind, library, url, folder, pick, without, firstId = 1 }) {
    Object.assign(this, { kind, library, url, folder, pick, without, lastId: firstId - 1 });
  }

  /** Each program runs this first, while it exists. */
  get script() {
    return join(this.folder, 'amid-program.sh');
  }

  get latest() {
    return this.releases.at(-1);
  }

  async start({ schema, statements } = baseline(this.kind)) {
    this.schema = schema;
    this.releases.push([await this.author([], [], { title: 'baseline', statements })]);
    this.heads = [this.lastId];
  }

  /** Returns the new file, if one comes of it. */
  async write(changes = CHANGES, mayFail = true, forms = FORMS) {
    const schema = structuredClone(this.schema);
    const file = await this.author(this.latest, this.heads, this.change({ schema, changes }, mayFail), forms);
    if (!file) return undefined;
    this.releases.push([...this.latest, file]);
    Object.assign(this, { schema, heads: [file.id] });
    return file;
  }

  /** Nothing is suggested. Where gomisql refuses the Verify, its author takes the one of the message. */
  async writeByHand() {
    const { kind, pick, schema, latest } = this;
    const id = ++this.lastId;
    const table = pick(Object.keys(schema.tables));
    const hand = byHand({ kind, id, pick, table, column: pick(schema.tables[table].columns) });
    const needs = latest.filter((file) => this.heads.includes(file.id)).map((file) => file.name);
    const head = `-- #Dependencies: ${needs.join(' ')}\n${hand.off ? '-- #Transaction: off\n' : ''}`;
    const withVerify = (verify) => ({
      ...hand,
      id,
      name: `by-hand-${id}`,
      text: `${head}-- #Deploy:\n${hand.deploy}\n-- #Verify:\n${verify}\n`,
    });
    let file = withVerify(hand.verify);
    const { findings } = await this.library.check({
      url: this.url,
      path: this.checkOut([...latest, file]),
      static: true,
    });
    const recipe = findings.map(({ hint }) => /^write: (.*)/.exec(hint)?.[1]).find(Boolean);
    if (recipe) file = withVerify(recipe);
    this.releases.push([...latest, file]);
    this.heads = [id];
    return file;
  }

  /** Each branch is a release of its own, which a database may get before the merge. Returns those. */
  async branchAndMerge(onOneTable) {
    const [first, ...others] = Object.keys(this.schema.tables);
    if (others.length === 0 && !onOneTable) return [];
    const branches = onOneTable
      ? HALVES.map((columns) => ({ changes: ON_OWN_COLUMNS, tables: [first], columns }))
      : [others, [first]].map((tables) => ({ changes: ON_ONE_TABLE, tables }));
    const trunk = this.latest;
    const files = [];
    for (const branch of branches) {
      const schema = structuredClone(this.schema);
      const file = await this.author(trunk, this.heads, this.change({ schema, ...branch }, true));
      if (!file) continue;
      files.push(file);
      this.schema = schema;
      this.releases.push([...trunk, file]);
    }
    this.releases.push([...trunk, ...files]);
    if (files.length > 0) this.heads = files.map(({ id }) => id);
    return files.map((file) => [...trunk, file]);
  }

  /** As someone does who is told at a merge that their file breaks the other's Verify. */
  supersedeAtMerge(mine, theirs) {
    const edited = { ...mine, text: `-- #Supersedes: ${theirs.name}\n${mine.text}` };
    this.releases.push([...this.latest.filter(({ id }) => id !== mine.id), edited]);
  }

  /** With the lines that refer to it, and not the word after #Once. */
  renameFile() {
    const { name } = this.pick(this.latest);
    const renamed = `${name}-moved${this.releases.length}`;
    const relink = (line) => line.replaceAll(new RegExp(`(?<= )${name}(?= |$)`, 'g'), renamed);
    const edit = (file) => ({
      ...file,
      name: file.name === name ? renamed : file.name,
      text: file.text.replace(/^-- #(?:Dependencies|Supersedes):.*/gm, relink),
    });
    this.releases.push(this.latest.map(edit));
  }

  /** Up to this file. False if there is nothing to squash. */
  async squash({ id, name }) {
    if (id === this.latest[0].id || this.latest.some(({ form }) => form === 'program')) return false;
    const path = this.checkOut(this.latest);
    const { squashed } = await this.library.squash({ url: this.url, path, name });
    const read = (file) => ({ ...file, text: readFileSync(join(path, `${file.name}.sql`), 'utf8') });
    const old = this.latest.filter((file) => squashed.includes(file.name));
    const rest = this.latest.filter((file) => !old.includes(file));
    this.releases.push([{ id, name, old }, ...rest].map(read));
    this.heads = [...new Set(this.heads.map((head) => (old.some((file) => file.id === head) ? id : head)))];
    return true;
  }

  change(choices, mayFail) {
    const { kind, pick } = this;
    const id = this.lastId + 1;
    const change = nextChange({ kind, id, pick, ...choices });
    // A row in `gate` can make this one fail at its last statement.
    if (!change || !mayFail || pick([false, true, true, true])) return change;
    return {
      ...change,
      statements: [...change.statements, `INSERT INTO gate VALUES (${id});`],
      off: pick([true, false]),
    };
  }

  /** Undefined if no valid file comes of it, as with a release that has no way to write a backfill. */
  async author(release, heads, change, forms = FORMS) {
    if (!change) return undefined;
    const { title, statements, off } = change;
    const id = ++this.lastId;
    const isTaken = [...release, ...(this.latest ?? [])].some((file) => file.name === title);
    const name = isTaken ? `${title}-${id}` : title;
    if (this.used.has(name)) this.namesUsedAgain++;
    this.used.add(name);
    const needs = release.filter((file) => heads.includes(file.id)).map((file) => file.name);
    const header = `-- #Dependencies: ${needs.join(' ')}\n${off ? '-- #Transaction: off\n' : ''}`;
    const form =
      title.startsWith('backfill') && statements.length === 1 && !this.without ? this.pick(forms) : 'suggested';
    if (form !== 'suggested') {
      const key = title === 'backfill' ? 'id' : 'moment';
      return {
        id,
        name,
        statements,
        form,
        text: header + inForm(form, { id, name, statements, key, script: this.script }),
      };
    }
    const path = this.checkOut([...release, { name, text: `${header}-- #Deploy:\n${statements.join('\n')}\n` }]);
    await this.library.suggest({ url: this.url, path, name, write: true });
    let text = readFileSync(join(path, `${name}.sql`), 'utf8');
    if (this.without === 'once') text = text.replace(/^-- #Once:.*\n/m, '');
    return /^-- #(?:Once|Verify):/m.test(text) ? { id, name, text, statements, off } : undefined;
  }

  checkOut(release) {
    const path = mkdtempSync(join(this.folder, 'branch-'));
    writeFiles(path, Object.fromEntries(release.map((file) => [`${file.name}.sql`, file.text])));
    return path;
  }
}
