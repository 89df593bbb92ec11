import {ValidationError} from 'chainbus';
import type {NextFunction, Request, Response} from 'express';
import {prettifyError, ZodError} from 'zod';
import {Refusal} from './events.js';

/** A caller learns what was wrong with its request, and nothing of our own failures. */
export function answerError(error: unknown, _request: Request, response: Response, next: NextFunction): void {
	const answer = (status: number, text: string): void => void response.status(status).json({error: text});
	if (response.headersSent) {
		next(error);
	} else if (error instanceof Refusal) {
		answer(error.status, error.message);
	} else if (error instanceof ZodError) {
		answer(400, prettifyError(error));
	} else if (error instanceof ValidationError || (error instanceof Error && 'expose' in error && error.expose)) {
		// Express marks an error as `expose` when it cannot read a request's body.
		answer(400, error.message);
	} else {
		console.error(error);
		answer(500, 'Something has gone wrong on our side');
	}
}
