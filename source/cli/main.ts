#!/usr/bin/env node
import {exitCodes} from './exit.js';
import {run} from './run.js';

// A reader that has had enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
	if (error.code !== 'EPIPE') {
		console.error(`chainbus: the output cannot be written: ${error.message}`);
		process.exit(exitCodes.usage);
	}
});

void run(process).then(code => {
	process.exitCode = code;
});
