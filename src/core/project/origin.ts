// The value of `#Imported`, which is `format[=table] [version]`.

export interface Origin {
  format: string;
  /** The old tool's table, as `[schema.]name`, if it is not the tool's default. */
  table?: string;
  /** As the tracker of that format takes it. The first release gave none. */
  version?: string;
}

export function readOrigin(value: string): Origin {
  const [, format = '', table, version] = /^([^\s=]*)(?:=(\S+))?\s*(.+)?/.exec(value) ?? [];
  return { format, table: table?.replace(/%20|%25/g, decodeURIComponent), version };
}

export function originText({ format, table, version = '' }: Origin): string {
  const place = table ? `=${table.replace(/[ %]/g, encodeURIComponent)}` : '';
  return `${format}${place} ${version.replace(/\p{Cc}/gu, ' ')}`.trimEnd();
}
