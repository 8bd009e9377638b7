import type { Problem } from '../../../core/errors.ts';
import { countLines } from '../../../core/sql/text.ts';
import { inCode, leadingNumber, partsOf, type Reader, splitAt, stepOf } from '../reader.ts';

const annotation = (words: string, flags = 'im'): RegExp =>
  new RegExp(String.raw`^--\s*\+goose\s+${words}[^\S\n]*$`, flags);
const MARKER = annotation('(up|down)');
const NO_TRANSACTION = annotation('NO TRANSACTION', 'gim');
const STATEMENT = annotation('Statement(?:Begin|End)');
const VARIABLE = /\$\{([\w:.]+)(?::?-([^}]*))?\}/g;

export const goose: Reader = {
  detects: (source) => source.mentions(MARKER),
  read: (source) =>
    source.matching(/^\d+_[^/]*(?<!_test)\.(sql|go)$/).map(([file, extension]) => {
      if (extension === 'go') return { ...inCode(source, file), version: leadingNumber(file) };
      const problems: Problem[] = [];
      let substitutes = false;
      const parts = partsOf(source, file, MARKER).map((part) => {
        let { line } = part;
        const stretches = part.text.replace(NO_TRANSACTION, '').split(annotation('ENVSUB (ON|OFF)'));
        const filled = stretches.map((text, at) => {
          if (at % 2 === 1) substitutes = /on/i.test(text);
          if (at % 2 === 1) return '';
          line += countLines(text);
          const braced = text.replace(/(?<!\$)\$([A-Za-z_]\w*)(?![\w$])/g, (_, name) => `\${${name}}`);
          return substitutes ? source.fill(file, braced, VARIABLE, problems, line - countLines(text)) : text;
        });
        return { ...part, text: filled.join('') };
      });
      const step = stepOf(file, parts, {
        problems,
        version: leadingNumber(file),
        noTransaction: source.read(file).search(NO_TRANSACTION) !== -1,
      });
      return { ...step, up: splitAt(step.up, STATEMENT), down: splitAt(step.down, STATEMENT) };
    }),
  settings: { table: [/GOOSE_TABLE|goose\b.* --?table/] },
};
