import {aSignal, rule, type Rule} from '../../common/arguments.js';
import {aGroupName} from '../names.js';

export const lifetimeRules = {signal: aSignal, group: aGroupName};

export const onlyFor = (what: string): Rule => rule(`left out, as it is only for ${what}`, value => value === false);

export const notInCore = onlyFor('a ChainEventEmitter');
