// The least that any such tool must do to list: read each file, and pipe its Verify to the client.
import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

const client = spawn(process.argv[2], process.argv.slice(3), { stdio: ['pipe', 'ignore', 'inherit'] });
const verifyOf = (name) => readFileSync(`migrations/${name}`, 'utf8').split(/^-- #\w+:$/m)[2];
client.stdin.end(readdirSync('migrations').map(verifyOf).join(''));
