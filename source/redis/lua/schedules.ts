export const functions = {};

export const scripts = {};
