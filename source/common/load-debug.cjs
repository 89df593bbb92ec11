// CommonJS, since an `import` that fails cannot be caught. `debug` fails to load where it cannot `require` Node's own
// modules, as in an ES module bundle, and where it may not list the environment, as in Deno without `--allow-env`.

/** @returns {typeof import('debug') | undefined} */
exports.loadDebug = function loadDebug() {
	try {
		// eslint-disable-next-line @typescript-eslint/no-require-imports
		return require('debug');
	} catch {
		return undefined;
	}
};
