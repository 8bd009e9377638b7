// A project's files over time. Developers write Deploys, and suggest writes all the rest.
import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeFiles } from '../support/gomisql.js';
import { baseline, CHANGES, nextChange, ON_ONE_TABLE } from './changes.js';

/** A release is a list of `{id, name, text, statements, off}`, in the order in which they were written. */
export class Project {
  releases = [];
  lastId = 0;

  constructor({ kind, library, url, folder, pick, without }) {
    Object.assign(this, { kind, library, url, folder, pick, without });
  }

  get latest() {
    return this.releases.at(-1);
  }

  async start() {
    const { schema, statements } = baseline(this.kind);
    this.schema = schema;
    this.releases.push([await this.author([], [], { title: 'baseline', statements })]);
    this.heads = [1];
  }

  async write() {
    const schema = structuredClone(this.schema);
    const file = await this.author(this.latest, this.heads, this.change(schema, CHANGES));
    if (!file) return;
    this.releases.push([...this.latest, file]);
    Object.assign(this, { schema, heads: [file.id] });
  }

  /** Each branch is a release of its own, which a database may get before the merge. */
  async branchAndMerge() {
    const [first, ...others] = Object.keys(this.schema.tables);
    if (others.length === 0) return;
    const trunk = this.latest;
    const files = [];
    for (const tables of [others, [first]]) {
      const schema = structuredClone(this.schema);
      const file = await this.author(trunk, this.heads, this.change(schema, ON_ONE_TABLE, tables));
      if (!file) continue;
      files.push(file);
      this.schema = schema;
      this.releases.push([...trunk, file]);
    }
    this.releases.push([...trunk, ...files]);
    if (files.length > 0) this.heads = files.map(({ id }) => id);
  }

  /** With the lines that refer to it, and not the word after #Once. */
  renameFile() {
    const { name } = this.pick(this.latest);
    const renamed = `${name}-moved`;
    const relink = (line) => line.replaceAll(new RegExp(`(?<= )${name}(?= |$)`, 'g'), renamed);
    const edit = (file) => ({
      ...file,
      name: file.name === name ? renamed : file.name,
      text: file.text.replace(/^-- #(?:Dependencies|Supersedes):.*/gm, relink),
    });
    this.releases.push(this.latest.map(edit));
  }

  change(schema, changes, tables) {
    const { kind, pick } = this;
    const id = this.lastId + 1;
    const { title, statements } = nextChange({ kind, schema, id, pick, changes, tables });
    // A row in `gate` can make this one fail at its last statement.
    if (pick([true, false, false, false]))
      return { title, statements: [...statements, `INSERT INTO gate VALUES (${id});`], off: pick([true, false]) };
    return { title, statements };
  }

  /** Undefined if no valid file comes of it, as with a release that has no way to write a backfill. */
  async author(release, heads, { title, statements, off }) {
    const id = ++this.lastId;
    const name = `${String(id).padStart(2, '0')}-${title}`;
    const needs = release.filter((file) => heads.includes(file.id)).map((file) => file.name);
    const header = `-- #Dependencies: ${needs.join(' ')}\n${off ? '-- #Transaction: off\n' : ''}`;
    const path = mkdtempSync(join(this.folder, 'branch-'));
    const draft = { name, text: `${header}-- #Deploy:\n${statements.join('\n')}\n` };
    writeFiles(path, Object.fromEntries([...release, draft].map((file) => [`${file.name}.sql`, file.text])));
    await this.library.suggest({ url: this.url, path, name, write: true });
    let text = readFileSync(join(path, `${name}.sql`), 'utf8');
    if (this.without === 'once') text = text.replace(/^-- #Once:.*\n/m, '');
    return /^-- #(?:Once|Verify):/m.test(text) ? { id, name, text, statements, off } : undefined;
  }
}
