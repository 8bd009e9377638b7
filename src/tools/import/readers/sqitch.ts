import { filePair, type OldMigration, type Reader } from '../reader.ts';

const PLAN = 'sqitch.plan';
const CHANGE = /^\s*([+-]?)\s*([^\s[]+)\s*(?:\[([^\]]*)\])?/;

export const sqitch: Reader = {
  detects: (source) => source.files.includes(PLAN),
  read(source) {
    const lines = source.read(PLAN).split('\n');
    const project = /^%\s*project\s*=\s*(\S+)/m.exec(lines.join('\n'))?.[1];
    const changes: { name: string; needs: string[]; tags: string[]; line: number }[] = [];
    for (const [at, text] of lines.entries()) {
      const [, operator, name = '', needs = ''] = /^\s*(?:[%#]|$)/.test(text) ? [] : (CHANGE.exec(text) ?? []);
      if (operator === '-') throw source.fault(PLAN, at + 1, 'a line that reverts a change cannot be imported');
      if (name.startsWith('@')) changes.at(-1)?.tags.push(name);
      else if (name) changes.push({ name, needs: needs.match(/\S+/g) ?? [], tags: [], line: at + 1 });
    }

    const latest = new Map<string, string>();
    return changes.map(({ name, needs, tags, line }, at): OldMigration => {
      // The scripts of a change that was reworked later carry the name of a tag between the two.
      const again = changes.findIndex((other, place) => place > at && other.name === name);
      const choices =
        again === -1 ? [name] : changes.slice(at, again).flatMap((other) => other.tags.map((tag) => name + tag));
      const script = choices.findLast((choice) => source.files.includes(`deploy/${choice}.sql`));
      if (!script) throw source.fault(PLAN, line, `deploy/${choices.at(-1) ?? name}.sql is missing`);
      const known = needs.flatMap((need) => {
        const own = latest.get(need.replace(`${project}:`, '').replace(/(?<=.)@.*/, ''));
        if (!own && !/^[!@]/.test(need))
          source.notes.push({
            file: source.path(PLAN),
            line,
            message: `${need} is in another project, so this dependency was left out`,
          });
        return own ?? [];
      });
      latest.set(name, script);
      const step = filePair(source, script, `deploy/${script}.sql`, `revert/${script}.sql`);
      return {
        ...step,
        version: `${project ? `${project}:` : ''}${name}@${changes.slice(0, at + 1).filter((other) => other.name === name).length}`,
        needs: known,
        tags: tags.map((tag) => tag.slice(1)),
        verify: source.readIfThere(`verify/${script}.sql`),
      };
    });
  },
  settings: { files: /^sqitch\.conf$/, schema: [/^\s*registry/] },
};
