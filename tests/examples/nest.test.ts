import {execFile} from 'node:child_process';
import {promisify} from 'node:util';
import test from 'ava';

test('the Nest application refuses, retries and announces orders, and finishes its mail before it closes', async t => {
	// Under its own settings the source compiles to other offsets, which would garble the coverage of all other tests.
	const env = {...process.env, TSX_TSCONFIG_PATH: 'examples/nest/tsconfig.json', NODE_V8_COVERAGE: ''};
	t.deepEqual(
		await promisify(execFile)(process.execPath, ['--import=tsx', 'examples/nest/main.ts'], {env, timeout: 60_000}),
		{
			stderr: '',
			stdout: `403 {"message":"the total needs a review","error":"Forbidden","statusCode":403}
201 {"item":"teapot","paid":60}
order.placed: teapot
order.paid: teapot
mailed the receipt for the teapot
`,
		},
	);
});
