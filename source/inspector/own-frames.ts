/** Where this copy of chainbus is, unless a bundler has put it among the application's own code. */
const ownFolder = /(?:file:\/\/)?([^\s(]+[/\\])inspector[/\\]own-frames\.[jt]s/.exec(new Error().stack ?? '')?.[1];

/** An error may come from a worker on another machine, where the package is somewhere else. */
const installed = /node_modules[/\\](chainbus|p-queue|eventemitter3)[/\\]/;
const ofNode = /[ (]node:|\((<anonymous>|index \d+)\)$/;

/** Whether a line of a stack is in chainbus or in Node, and so tells nothing of the application. */
export const isOwnFrame = (frame: string): boolean =>
	installed.test(frame) || ofNode.test(frame) || (ownFolder !== undefined && frame.includes(ownFolder));
