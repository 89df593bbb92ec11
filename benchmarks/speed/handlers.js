// Five distinct functions for each style: copies of one closure would share their type feedback and flatter every contender.
// Each counts its own calls in the data, which is how the harness knows that all five really ran.

export const newTally = () => ({a: 0, b: 0, c: 0, d: 0, e: 0});

export const plain = [
	data => {
		data.a++;
	},
	data => {
		data.b++;
	},
	data => {
		data.c++;
	},
	data => {
		data.d++;
	},
	data => {
		data.e++;
	},
];

export const callingNext = [
	(data, event, next) => {
		data.a++;
		next();
	},
	(data, event, next) => {
		data.b++;
		next();
	},
	(data, event, next) => {
		data.c++;
		next();
	},
	(data, event, next) => {
		data.d++;
		next();
	},
	(data, event, next) => {
		data.e++;
		next();
	},
];

export const returningNext = [
	(data, event, next) => {
		data.a++;
		return next();
	},
	(data, event, next) => {
		data.b++;
		return next();
	},
	(data, event, next) => {
		data.c++;
		return next();
	},
	(data, event, next) => {
		data.d++;
		return next();
	},
	(data, event, next) => {
		data.e++;
		return next();
	},
];

export const awaitingNext = [
	async (data, event, next) => {
		data.a++;
		await next();
	},
	async (data, event, next) => {
		data.b++;
		await next();
	},
	async (data, event, next) => {
		data.c++;
		await next();
	},
	async (data, event, next) => {
		data.d++;
		await next();
	},
	async (data, event, next) => {
		data.e++;
		await next();
	},
];

export const koaReturningNext = [
	(data, next) => {
		data.a++;
		return next();
	},
	(data, next) => {
		data.b++;
		return next();
	},
	(data, next) => {
		data.c++;
		return next();
	},
	(data, next) => {
		data.d++;
		return next();
	},
	(data, next) => {
		data.e++;
		return next();
	},
];

export const koaAwaitingNext = [
	async (data, next) => {
		data.a++;
		await next();
	},
	async (data, next) => {
		data.b++;
		await next();
	},
	async (data, next) => {
		data.c++;
		await next();
	},
	async (data, next) => {
		data.d++;
		await next();
	},
	async (data, next) => {
		data.e++;
		await next();
	},
];

export const steps = [
	async data => {
		data.a++;
		return data;
	},
	async data => {
		data.b++;
		return data;
	},
	async data => {
		data.c++;
		return data;
	},
	async data => {
		data.d++;
		return data;
	},
	async data => {
		data.e++;
		return data;
	},
];
