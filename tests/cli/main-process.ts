// The command, as the tests' bundle has it. Like its script, this file is two folders below the manifest.
export * from 'source/cli/main.js';
