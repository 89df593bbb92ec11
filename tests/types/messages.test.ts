import path from 'node:path';
import {fileURLToPath} from 'node:url';
import test from 'ava';
import ts from 'typescript';

const directory = fileURLToPath(new URL('.', import.meta.url));

/** The compiler's message for each line, which has to have exactly one. */
function messagesFor(lines: string[]): string[] {
	const file = path.join(directory, 'misspelt.ts');
	const text = [
		"import {ChainEventEmitter} from 'chainbus';",
		"const bus = new ChainEventEmitter<{'order:placed': number; 'order:paid': number}>();",
		...lines,
	].join('\n');
	const {options} = ts.getParsedCommandLineOfConfigFile(
		path.join(directory, 'tsconfig.json'),
		{},
		{...ts.sys, onUnRecoverableConfigFileDiagnostic() {}},
	)!;
	const host = ts.createCompilerHost(options);
	const program = ts.createProgram([file], options, {
		...host,
		getSourceFile: (name, version) =>
			name === file ? ts.createSourceFile(name, text, version) : host.getSourceFile(name, version),
	});
	return program
		.getSemanticDiagnostics(program.getSourceFile(file))
		.map(({messageText}) => ts.flattenDiagnosticMessageText(messageText, '\n'));
}

test('the error for a misspelt name shows the right one', t => {
	t.timeout(120_000);
	const lines = [
		...['on', 'once', 'listen', 'before', 'after', 'onError'].map(method => `bus.${method}('order:plced', () => {});`),
		...['emit', 'emitAsync', 'emitSettled'].map(method => `bus.${method}('order:plced', 1);`),
		...[
			'off',
			'disable',
			'isEnabled',
			'waitFor',
			'waitForAny',
			'iterate',
			'handlers',
			'listenerCount',
			'hasListeners',
			'explain',
		].map(method => `bus.${method}('order:plced');`),
		"bus.on(['order:paid', 'order:plced'], () => {});",
		"bus.work('order:plced', {name: 'step', func() {}});",
		"bus.limit('order:plced', {});",
		"bus.pipe(bus, 'order:plced');",
		"bus.listen('order:paid', (data, event, run) => run.emit('order:plced', 1));",
	];
	const messages = messagesFor(lines);
	t.is(messages.length, lines.length);
	for (const [index, message] of messages.entries()) {
		t.regex(message, /"order:placed"/, lines[index]);
		t.notRegex(message, /OneOrMany|Select(or|ion)|Emittable/, lines[index]);
	}
});
