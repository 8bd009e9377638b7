import type { ScratchMaker } from '../../catalog/driver.ts';

export const scratch: ScratchMaker = {
  copies: {
    identity: 'PRAGMA version;\n',
    readsOutside:
      /\b(?:read_\w+|\w+_scan|glob|getenv|current_database|COPY|IMPORT|INSTALL|LOAD)\b|\b(?:FROM|JOIN)\s+['"][^'"]*\./i,
  },
  inFile: (target, file) => ({
    ...target,
    ...(target.wrapper && { command: 'duckdb', wrapper: undefined }),
    args: [file],
  }),
};
