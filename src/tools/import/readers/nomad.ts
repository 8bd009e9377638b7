import { inCode, type OldMigration, type Reader } from '../reader.ts';
import type { Source } from '../source.ts';

const INI = /^([^/]+)\/migration\.ini$/;

function read(source: Source, name: string): OldMigration {
  const needs =
    /^dependencies\s*[=:](.*(?:\n[ \t]+.*)*)/m.exec(source.read(`${name}/migration.ini`))?.[1]?.match(/[^\s,]+/g) ?? [];
  const own = source.files.filter((file) => file.startsWith(`${name}/`));
  const files = own.filter((file) => file.endsWith('.sql'));
  const step = {
    name,
    files,
    up: files.map((file) => source.read(file)),
    down: [],
    needs,
    hooks: [],
    problems: [],
  } as Required<Pick<OldMigration, 'hooks' | 'problems'>> & OldMigration;
  for (const file of own.filter(
    (each) => !/\.(?:sql|ini)$/.test(each) && (each.endsWith('.j2') || source.isExecutable(each)),
  )) {
    const [earlier, later] = [own.slice(0, own.indexOf(file)), own.slice(own.indexOf(file))].map((part) =>
      part.some((each) => files.includes(each)),
    );
    source.claim(file);
    // A hook cannot run in the middle of a Deploy.
    if (file.endsWith('.j2') || (earlier && later)) step.problems.push(...(inCode(source, file).problems ?? []));
    else step.hooks.push({ when: later ? 'before' : 'after', file });
  }
  return step;
}

export const nomad: Reader = {
  detects: (source) => source.matching(INI).length > 0,
  read(source) {
    const steps = new Map(source.matching(INI).map(([, name = '']) => [name, read(source, name)]));
    const seen = new Set<OldMigration>();
    const visit = (step: OldMigration): OldMigration[] => {
      if (seen.has(step)) return [];
      seen.add(step);
      const missing = step.needs?.find((need) => !steps.has(need));
      if (missing)
        throw source.fault(`${step.name}/migration.ini`, undefined, `it depends on ${missing}, which does not exist`);
      return [...(step.needs ?? []).flatMap((need) => visit(steps.get(need) as OldMigration)), step];
    };
    return [...steps.values()].flatMap(visit);
  },
};
