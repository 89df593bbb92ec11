/** Where chainbus is, if it runs from its source or with its source maps. A bundle may hold the application too. */
const ownFolder = /(?:file:\/\/)?([^\s(]+[/\\])inspector[/\\]own-frames\.[jt]s/.exec(new Error().stack ?? '')?.[1];

/** An error may come from a worker on another machine, where the package is somewhere else. */
const installed = /node_modules[/\\](chainbus|p-queue|eventemitter3)[/\\]|[/\\]chainbus[/\\]dist[/\\]/;
const ofNode = /[ (]node:|\((<anonymous>|index \d+)\)$/;

/** Whether a line of a stack is in chainbus or in Node, and so tells nothing of the application. */
export const isOwnFrame = (frame: string): boolean =>
	installed.test(frame) || ofNode.test(frame) || (ownFolder !== undefined && frame.includes(ownFolder));
