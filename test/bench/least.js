// The least that any such tool must do to list: load execa, read each file, and pipe its Verify to the client.
import { readdirSync, readFileSync } from 'node:fs';
import { execa } from 'execa';

const client = execa(process.argv[2], process.argv.slice(3));
const verifyOf = (name) => readFileSync(`migrations/${name}`, 'utf8').split(/^-- #\w+:$/m)[2];
client.stdin.end(readdirSync('migrations').map(verifyOf).join(''));
