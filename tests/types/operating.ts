import {createServer} from 'node:http';
import {expectTypeOf} from 'expect-type';
import express from 'express';
import {Hono} from 'hono';
import {inspectorHandler, toNodeHandler} from 'chainbus/inspector';
import type {JobStatus, QueueExecutor} from 'chainbus/postgres';

declare const typed: QueueExecutor<{order: number}>;
declare const untyped: QueueExecutor;

expectTypeOf(await typed.counts()).toExtend<Record<JobStatus, number>>();

const inspector = inspectorHandler({
	executors: [typed, untyped],
	authorize: async ({headers}) => headers.has('cookie'),
});
createServer(toNodeHandler(inspector));
express().use('/admin', toNodeHandler(inspector));
new Hono().all('/admin/*', context => inspector(context.req.raw));

// @ts-expect-error Nobody gets in by default.
inspectorHandler({executors: [typed]});

// @ts-expect-error Only `true` lets a request in, so a user is no answer.
inspectorHandler({executors: [typed], authorize: () => ({name: 'Ada'})});
