export default {
	files: ['tests/**/*.test.ts'],
	extensions: {ts: 'module'},
	nodeArguments: ['--import=tsx', '--expose-gc'],
	workerThreads: false,
	timeout: '2m',
};
