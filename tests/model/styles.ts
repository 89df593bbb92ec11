// The ways that people write handlers. Each tells the model what it does through `turn`, whose `later()` the scheduler resolves.

async function awaitNext(turn) {
	try {
		await turn.next();
	} catch (error) {
		turn.resumed(true);
		turn.end();
		throw error;
	}

	turn.resumed(false);
}

export const handlerStyles = {
	bare(turn) {
		turn.next();
		turn.end();
	},
	returned(turn) {
		const downstream = turn.next();
		turn.end();
		return downstream;
	},
	async awaited(turn) {
		await awaitNext(turn);
		turn.end();
	},
	async 'slow, awaited'(turn) {
		await turn.later();
		await awaitNext(turn);
		await turn.later();
		turn.end();
	},
	async 'slow, bare'(turn) {
		await turn.later();
		turn.next();
		turn.end();
	},
	callback(turn) {
		turn.later().then(() => handlerStyles.bare(turn));
	},
	'callback with an error'(turn) {
		turn.later().then(() => {
			turn.nextWithError();
			turn.end();
		});
	},
	late(turn) {
		turn.later().then(() => void turn.next());
		turn.stop();
	},
	twice(turn) {
		turn.next();
		turn.nextAgain();
		turn.end();
	},
	'twice, later'(turn) {
		turn.later().then(turn.nextAgain);
		handlerStyles.bare(turn);
	},
	returns: turn => turn.stop(),
	stops(turn) {
		turn.later().then(() => void turn.next());
		turn.stop(true);
	},
	throws: turn => turn.throw(),
	async rejects(turn) {
		await turn.later();
		turn.throw();
	},
	async 'throws on the way back'(turn) {
		await awaitNext(turn);
		turn.throw();
	},
	async 'throws beside downstream'(turn) {
		turn.next();
		await turn.later();
		turn.throw();
	},
};

/** For before hooks and Work, which go on by themselves. */
export const stepStyles = {
	async passes(turn) {
		await turn.later();
		turn.goOn();
		turn.end();
	},
	rejects: handlerStyles.rejects,
};
