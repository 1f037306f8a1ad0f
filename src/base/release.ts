/** The version of `py`. A test keeps it equal to package.json's. */
export const VERSION = "0.3.0";
