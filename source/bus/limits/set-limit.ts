import {aFunction, argumentError, aTimeout, checkOptions} from '../../common/arguments.js';
import {noop} from '../../common/promises.js';
import type {Untyped} from '../../common/untyped.js';
import {Binding} from '../../core/binding.js';
import {lifetimeRules} from '../../core/options/lifetime.js';
import {addressesOf, prepareBinding} from '../../core/register.js';
import type {View} from '../../core/view.js';
import type {Subscription} from '../../disposables/subscription.js';
import {checkLimits} from '../../executor/admission/limits.js';
import type {LimitOptions} from '../types/options.js';
import {checkHasNone} from '../only-one.js';
import {Limiter, limitKind} from './limiter.js';

export function setLimit(view: View, events: unknown, options: LimitOptions<Untyped, Untyped>): Subscription {
	checkOptions(options, {...lifetimeRules, key: aFunction, grace: aTimeout});
	if (options?.concurrency === undefined && options?.intervalCap === undefined && options?.key === undefined) {
		throw argumentError('options', 'an object with `concurrency`, `intervalCap` or `key`', options);
	}

	checkLimits(options);
	const addresses = addressesOf(view, events, options.group);
	checkHasNone(view, limitKind, 'a limit', addresses);
	return prepareBinding(new Binding(view.core), limitKind, addresses, noop, {detail: new Limiter(options)}, options)();
}
