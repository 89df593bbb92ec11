/*
`sideEffects: false` lets a bundler drop a file that a program does not use, but a chunk holds many files. Within a file
a bundler keeps every declaration that runs code, such as `const aName = rule(…)`. This Rollup plugin marks those as
pure, so a declaration in the source must do nothing that matters to a program which never uses it.
*/
import MagicString from 'magic-string';

/** What a bundler cannot prove to be harmless, as it may call a function, a getter or a conversion. */
const mayRunCode = new Set([
	'BinaryExpression',
	'CallExpression',
	'MemberExpression',
	'NewExpression',
	'SpreadElement',
	'StaticBlock',
	'TaggedTemplateExpression',
	'TemplateLiteral',
]);

/** Whether `test` holds for any part of `node` that is evaluated with it, which the body of a function is not. */
function evaluates(node, test) {
	if (typeof node !== 'object' || node === null || node.type?.endsWith('FunctionExpression')) {
		return false;
	}

	return test(node) || Object.values(node).some(child => evaluates(child, test));
}

const runsCode = node => evaluates(node, part => mayRunCode.has(part.type) || part.computed === true);
const awaits = node => evaluates(node, part => part.type === 'AwaitExpression');

/** Such as `recognise(TimeoutError)`, straight after its class. */
const completes = (statement, name) =>
	statement?.type === 'ExpressionStatement' && evaluates(statement, part => part.name === name);

export const pureDeclarations = {
	name: 'pure-declarations',
	renderChunk(code) {
		const result = new MagicString(code);
		const {body} = this.parse(code);

		for (const [index, statement] of body.entries()) {
			if (statement.type === 'VariableDeclaration') {
				for (const {init} of statement.declarations.filter(({init}) => runsCode(init) && !awaits(init))) {
					result.prependRight(init.start, '/*#__PURE__*/ (function () { return ').appendLeft(init.end, '; })()');
				}
			} else if (statement.type === 'ClassDeclaration') {
				const {name} = statement.id;
				let last = index;
				while (completes(body[last + 1], name)) {
					last++;
				}

				if (last > index || runsCode(statement)) {
					result.prependRight(statement.start, `const ${name} = /*#__PURE__*/ (function () { `);
					result.appendLeft(body[last].end, ` return ${name}; })();`);
				}
			}
		}

		return {code: result.toString(), map: result.generateMap({hires: 'boundary'})};
	},
};
