import {addressIn, type Command, jobInWords, noSuchJob} from '../command.js';
import {CommandError} from '../exit.js';

export const cancel: Command = {
	forms: [['cancel <event> <id>', 'Abort a job, and have a worker undo its steps']],
	options: [],
	examples: ['chainbus cancel order:placed A17 --queue orders'],
	async run(invocation, operands) {
		const {event, id} = addressIn(operands);
		const executor = await invocation.openQueue();
		if (await executor.cancel(event, id)) {
			const words = `Cancelled the ${jobInWords(event, id)}. A worker undoes any steps that it had finished.`;
			invocation.report({event, id, cancelled: true}, words);
			return;
		}

		throw (await executor.job(event, id)) === undefined
			? noSuchJob(event, id)
			: new CommandError('noSuchJob', `The ${jobInWords(event, id)} has ended, or has been cancelled already.`);
	},
};
