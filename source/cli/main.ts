#!/usr/bin/env node
import {run} from './run.js';

// A reader that has had enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
	if (error.code !== 'EPIPE') {
		throw error;
	}
});

void run(process).then(code => {
	process.exitCode = code;
});
