import type { Problem } from '../../../core/errors.ts';
import { lineAt } from '../../../core/sql/text.ts';
import { filePair, type Reader } from '../reader.ts';
import type { Source } from '../source.ts';

const APPLY = /^([^/]+)\.apply\.sql$/;
const BLOCK = /\{%-?\s*sql\s+['"](.*?)['"](.*?)-?%\}(.*?)\{%-?\s*endsql\s*-?%\}/gs;

function blocksOf(source: Source, file: string, problems: Problem[]): string[] {
  const text = source.read(file).replace(/\{#.*?#\}/gs, (comment) => comment.replace(/./g, ''));
  const blocks = new Map([...text.matchAll(BLOCK)].map((match) => [match[1], match]));
  const template = /\{\{|\{%(?!-?\s*(?:end)?sql\b)/.exec(text);
  const stray = /\S/.exec(
    text.replace(/--.*/g, (comment) => ' '.repeat(comment.length)).replace(BLOCK, (block) => ' '.repeat(block.length)),
  );
  const [odd, message] = template
    ? [template, 'only Snaql can fill in this template']
    : [stray, 'this is in no sql block'];
  if (odd) problems.push({ file: source.path(file), line: lineAt(text, odd.index), message });

  const seen = new Set<string | undefined>();
  const visit = (name?: string): string[] => {
    const block = blocks.get(name);
    if (!block) throw source.fault(file, undefined, `depends_on names ${name}, which is no block here`);
    if (seen.has(name)) return [];
    seen.add(name);
    const needs = /depends_on\s*=\s*\[(.*?)\]/s.exec(block[2] ?? '')?.[1]?.match(/[^'",\s]+/g) ?? [];
    return [...needs.flatMap(visit), block[3] ?? ''];
  };
  return [...blocks.keys()].flatMap(visit);
}

export const snaql: Reader = {
  detects: (source) => source.matching(APPLY).length > 0,
  read: (source) =>
    source
      .matching(APPLY)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([file, name = '']) => {
        const step = filePair(source, name, file, `${name}.revert.sql`);
        const problems: Problem[] = [];
        const [up = [], down = []] = step.files.map((each) => blocksOf(source, each, problems));
        return { ...step, up, down, problems };
      }),
};
