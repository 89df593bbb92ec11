export default {
	printWidth: 120,
	useTabs: true,
	singleQuote: true,
	bracketSpacing: false,
	arrowParens: 'avoid',
	experimentalOperatorPosition: 'start',
};
