using RnnSdp.Diagnostics;

namespace RnnSdp.Tests.Recordings;

/// <summary>Text that is faulty, or could be read in two ways, is refused with its place and cause.</summary>
public class TextFaultTests : ReaderTest
{
    [Theory]
    [InlineData("", "the value is missing")]
    [InlineData("NaN", "'NaN' is not a finite number")]
    [InlineData("-inf", "'-inf' is not a finite number")]
    [InlineData("n/a", "'n/a' is not a finite number")]
    [InlineData("#DIV/0!", "'#DIV/0!' is not a finite number")]
    [InlineData("#N/A", "'#N/A' is not a finite number")]
    [InlineData("1e999", "'1e999' is too large")]
    [InlineData("about 0.4", "'about 0.4' is not a number")]
    [InlineData("０．４", "'０．４' is not a number")]
    [InlineData("(0.2)", "'(0.2)' is not a number")]
    [InlineData("0.2-", "'0.2-' is not a number")]
    [InlineData("1.234,5", "'1.234,5' is not a number")]
    [InlineData("1 234", "'1 234' is not a number")]
    [InlineData("5\0", "'5<U+0000>' is not a number")]
    public void A_faulty_value_is_named(string cell, string cause)
    {
        AssertRefused($"line 2, column 1: {cause}", () => Read($"a;b\n{cell};0.5\n1.5;2.5\n", 2));
        AssertRefused($"line 3, column 2: {cause}", () => Read($"a;b\n1.5;2.5\n0.5;{cell}\n", 2));
    }

    [Theory]
    [InlineData("a,b,c\n1,2,3\n4,5\n", 3, "line 3, column 3: the row '4,5' has 2 cells, but the table has 3")]
    [InlineData("a,b,c\n1,2\n4,5,6\n", 3, "line 2, column 3: the row")]
    [InlineData("a,b\n1,2\n3,4,5\n6,7\n", 2, "line 3, column 3: the row")]
    [InlineData("1,2\n3,4,5\n6,7,8\n", 3, "line 1, column 3: the row")]
    [InlineData("a,b\n1,2\nEnd of log\n", 2, "line 3, column 2: the row 'End of log'")]
    [InlineData("a,b\n1,2\na,b\n3,4\n", 2, "line 3, column 1: 'a' is not a number")]
    [InlineData("a,b,c\n1,2,\n3,4,\n", 3, "line 2, column 3: the value is missing")]
    [InlineData("a\n1.5\n\n2.5\n", 1, "line 3, column 1: the value is missing")]
    [InlineData("a\n1.5\n\"\"\n", 1, "line 3, column 1: the value is missing")]
    [InlineData("t,a,b\n0,1,2\nmean,1,2\n", 2, "line 3, column 1: the row starts with 'mean'")]
    [InlineData("a,b\n0,5,1,5\n0,7,1,2\n", 2, "line 1, column 3: the header has 2 names, but the rows have 4")]
    [InlineData("a,b\n", 2, "has no row of numbers")]
    [InlineData("\n \n", 2, "has no row of numbers")]
    public void A_faulty_row_is_named(string text, int channels, string expected) =>
        AssertRefused(expected, () => Read(text, channels));

    [Theory]
    [InlineData("NaN,NaN\n1,2\n", 2, "line 1, column 1")]
    [InlineData("abc,0.5\n1.5,2\n", 2, "line 1, column 1: 'abc,0.5' mixes text and numbers")]
    [InlineData("0.5,abc\n1.5,2\n", 2, "line 1, column 2")]
    [InlineData("0.5;0.7\n1.5,2\n2.5,3\n", 2, "line 1")]
    [InlineData("ERR,ERR\n1,2\n", 2, "line 1, column 1: 'ERR,ERR' could be names")]
    [InlineData("about 0.5\n1.5\n2.5\n", 1, "line 1, column 1")]
    [InlineData("a,b\nno,signal\n1,2\n", 2, "line 2, column 1: 'no,signal' could be names")]
    [InlineData("a,b\n-,-\n1,2\n", 2, "line 2, column 1: '-' is not a number")]
    [InlineData("t,a,b\n12:00:00,,\n12:00:01,1,2\n", 2, "line 2, column 2")]
    [InlineData("t,a,b\nstart,1,2\nno,signal,here\n1,3,4\n", 2, "line 2: numbers stand above")]
    [InlineData("0,1,2\n0.5,0.6,0.7\n", 3, "line 1, column 1: '0,1,2' could be column numbers")]
    [InlineData("0\n0.5\n0.6\n", 1, "could be column numbers")]
    [InlineData("id,a,b\n#1,0.5,0.6\n2,0.5,0.6\n", 2, "line 2, column 1: '#1,0.5,0.6' could be a comment or a row")]
    public void A_step_is_never_taken_for_something_else(string text, int channels, string expected) =>
        AssertRefused(expected, () => Read(text, channels));

    [Theory]
    [InlineData("a;b\n1,500;2\n3;4,250\n", 2, "line 2, column 1: '1,500' is ambiguous")]
    [InlineData("a;b\n2;1.500\n", 2, "line 2, column 2: '1.500' is ambiguous")]
    [InlineData("a,b\n\"1,500\",2\n", 2, "'1,500' is ambiguous")]
    [InlineData("a\n950\n1.050\n", 1, "line 3, column 1: '1.050' is ambiguous")]
    [InlineData("a;b\n0,5;1.500\n", 2, "line 2, column 2: '1.500' and '0,5' on line 2 mix points and commas")]
    [InlineData("0,5\n1,7\n", 1, "line 1, column 1: '0,5' could be one number or two columns")]
    [InlineData("flow\n-0,25\n1,75\n", 2, "has 1 column ('flow')")]
    public void An_ambiguous_number_is_named(string text, int channels, string expected) =>
        AssertRefused(expected, () => Read(text, channels));

    [Theory]
    [InlineData("a,b,c\n1,2,3\n", null, "has 3 columns ('a', 'b', 'c'), but the model takes 2 channels ('x[0]', 'x[1]')")]
    [InlineData("5,6,7\n", null, "has 3 columns without names")]
    [InlineData("a\n1\n", null, "has 1 column ('a')")]
    [InlineData("time,a\n1,2\n", null, "the first looks like a time or an index")]
    [InlineData("x[1],x[0]\n1,2\n", null, "line 1: the columns are 'x[1]', 'x[0]'")]
    [InlineData("t,x_1,x_0\n0,1,2\n", null, "line 1: the columns are")]
    [InlineData("x[1],other\n1,2\n", null, "line 1: the columns are")]
    [InlineData("# x[1] x[0]\n1,2\n", null, "line 1: the columns are")]
    [InlineData("a,b\n1,2\n", "a;c", "has 2 columns ('a', 'b'), and none is 'c'")]
    [InlineData("a,b\n1,2\n", "1;3", "asks for column 3")]
    [InlineData("a,b\n1,2\n", "a;1", "picks one of them twice")]
    [InlineData("a,A,b\n1,2,3\n", "a;b", "several columns named 'a'")]
    [InlineData(",0,1\n0,0.5,0.6\n1,0.5,0.6\n", "1;2", "could be a name or a place")]
    [InlineData("run,a,b\nx,1,2\nTotal,1,2\n", "a;b", "line 3, column 1: the row starts with 'Total'")]
    [InlineData("time,400,410\n0,1,2\n1,3,4\n", "2;3", "mixes text and numbers")]
    [InlineData("a,b,c\n1,2,\"\n3,4,\"\n5,6,x\n", "a;b", "line 2, column 3: a quote opens here")]
    [InlineData("a,b,c\n1,2,x\n3,4,\"y\n5,6,z", "a;b", "line 3, column 3: a quote opens here")]
    public void Columns_that_do_not_fit_are_listed(string text, string? columns, string expected) =>
        AssertRefused(expected, () => Read(text, 2, columns));

    [Theory]
    [InlineData("a", "lists 1 column, but the model takes 2 channels")]
    [InlineData("a; A", "'A' twice")]
    [InlineData("1;01", "'01' twice")]
    [InlineData("0;1", "numbers from 1")]
    [InlineData("a; ", "holds ''")]
    public void TraceColumns_must_make_sense(string? columns, string expected) =>
        AssertRefused(expected, () => Read("a,b\n1,2\n", 2, columns), Ids.BadValue);
}
